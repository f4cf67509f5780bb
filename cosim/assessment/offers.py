"""Which options can be tried on this network, and how many signals pay for each."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from cosim.assessment.bench import Arms, Bench
from cosim.assessment.options import ACTUATION, ADAPTIVE, ADVICE, RETIMING, Bill, Option
from cosim.assessment.retimed import kept_signals
from cosim.scenario.controllers import Controllers
from cosim.simulation.spec import OWN_SIGNALS
from cosim.timing.plan import Kind

_MOST_NAMED = 3


class Offers:
    """By measure: its bill, what a reader should know of it, and if it cannot be tried, why."""

    def __init__(self, bench: Bench, names: Mapping[str, str], skipped: Collection[str]) -> None:
        self._bench, self._names = bench, names
        self.bills: dict[str, Bill] = {ADVICE: {ADVICE: len(names)}}
        self.notes: dict[str, str] = {}
        self.obstacles = dict.fromkeys(skipped, "it was left out on request")
        if not names:
            self.obstacles = dict.fromkeys(
                (RETIMING, ACTUATION, ADAPTIVE, ADVICE), "the network has no signals"
            )
        if RETIMING not in self.obstacles:
            kept = {name: why for name, why in kept_signals(bench.periods).items() if name in names}
            self._offer(RETIMING, {RETIMING: len(names) - len(kept)}, kept, "{} cannot be retimed, since {}")

    def _offer(self, measure: str, bill: Bill, left_alone: Mapping[str, str], wording: str) -> None:
        clauses = []
        for why, group in groupby(sorted(left_alone, key=left_alone.__getitem__), left_alone.__getitem__):
            names = [self._names.get(signal, signal) for signal in group]
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            each = "each of " if len(names) > 1 else ""
            clauses.append(
                wording.format(f"{each or 'the signal '}{', '.join(names[:_MOST_NAMED])}{more}", why)
            )
        self.bills[measure] = {name: count for name, count in bill.items() if count}
        (self.notes if self.bills[measure] else self.obstacles)[measure] = "; ".join(clauses)

    def read_control(self, measure: str, arms: Arms) -> None:
        """From the first runs of a signal planner. A signal that has detectors needs only new settings."""
        found = [self._bench.engine.paired(arm).value[0]["signal_control"] for arm in arms]
        driven = {signal for one in found for signal in one["driven"]}
        left_alone = {s: why for one in found for s, why in one["left_alone"].items() if s not in driven}
        detecting = set()
        for period in self._bench.periods if measure == ACTUATION else ():
            plans = Controllers(period.staged.scenario).plans
            detecting |= {signal for signal in driven if plans[signal].kind != Kind.FIXED_TIME}
        bill = {measure: len(driven - detecting), RETIMING: len(detecting)}
        self._offer(measure, bill, left_alone, "{} cannot be taken over, since it is {}")
        if detecting:
            have = (
                f"detectors are taken to be there already at {len(detecting)} of {len(driven)} signals, "
                "which pay only for new settings"
            )
            self.add_note(measure, have)

    def add_note(self, measure: str, note: str) -> None:
        self.notes[measure] = "; ".join(filter(None, (note, self.notes.get(measure))))

    @property
    def has_new_plan(self) -> bool:
        return any(period.plan != OWN_SIGNALS for period in self._bench.periods)

    def obstacle(self, option: Option) -> str:
        """Empty if there is none."""
        return next(filter(None, map(self.obstacles.get, _measures(option))), "")

    def note(self, option: Option) -> str:
        return "; ".join(filter(None, map(self.notes.get, _measures(option))))

    def bill(self, option: Option) -> Bill:
        """Of its own step."""
        return self.bills[_measures(option)[-1]]


def _measures(option: Option) -> Sequence[str]:
    return [ADVICE if part.share else part.control for part in option.parts]
