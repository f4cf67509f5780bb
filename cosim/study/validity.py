"""What a reader must know before believing an arm's figures."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, starmap

from cosim.findings import Finding, alike, finding, notes
from cosim.metrics.catalog import ARRB, CRAWL, DYNO, ELECTRICITY, METRICS, SUMO, TIME
from cosim.metrics.meter import CRAWLING_MPS, LONG_CRAWL_S
from cosim.metrics.results import RunResult
from cosim.metrics.summary import signs_of_a_jam
from cosim.simulation.spec import OWN_SIGNALS
from cosim.study.change import Change, paired_change
from cosim.study.comparison import Runs, Summary, total
from cosim.study.energy import leading_metric
from cosim.study.jobs import CARS_FILE
from cosim.study.lockups import locked_up
from cosim.study.pairing import Match, match
from cosim.study.seeds import FEWEST_SEEDS, PRECISION_PCT, seeds_likely_needed
from planners.fuel import ARRB_IDLE_MLPS, DYNO_CAR

_LEAST_SAVING = 0.005  # a smaller saving is not examined
_MOST_TRIPS_LOST = 0.05
_MOST_CRAWL_ADDED_S = 0.5  # per trip: about one more crawler in forty
_ONE_SIDED_95 = 1.645
_EVENTS = {
    "collisions": "collisions",
    "emergency_braking": "emergency brakings",
    "emergency_stops": "emergency stops",
    "red_lights_run": "red lights run",
    "teleports": "teleports",
}


def check_arm(runs: Runs) -> tuple[Runs, list[Finding]]:
    """The runs, whose arm now has its doubts, and the findings about it and its baseline."""
    arm, energy = runs.arm, leading_metric(runs.result(runs.arm.pairs[0].baseline))

    def matched(side: str) -> Match:
        files = (
            [runs.result(key).folder / CARS_FILE for key in (getattr(p, side), p.run)] for p in arm.pairs
        )
        return Match(*map(sum, zip(*starmap(match, files), strict=True)))

    found: list[Finding] = []
    senses = set(arm.senses).union(*(run["settings"]["senses"] for run in runs.value))  # some may be lent
    checked: dict[str, object] = {"energy": energy, "senses": tuple(sorted(senses))}
    if arm.planners != "none":
        cars = matched("baseline")
        checked["doubts"] = doubts = tuple(doubts_about(runs.baseline, runs.value, cars))
        found += _doubted(doubts, "")
        if runs.model_baseline:
            doubts = tuple(doubts_about(runs.model_baseline, runs.value, matched("model_baseline")))
            checked["model_doubts"] = doubts
            found += _doubted(doubts, f" against {arm.driving_model} cars")
        if runs.drove_no_signal:
            checked["signals_tried"] = arm.plan != OWN_SIGNALS
            found.append(finding("not_tried"))
        found += _of_single_runs(runs.value)
        if arm.planner != "none" and not {"none_equipped", "none_advised"} & {one.code for one in found}:
            found += _no_effect(runs)
        found += (*_more_events(runs), *_lockups(runs, energy), *_few_seeds(runs, energy), *_crawling(runs))
        found += _unpaired(runs, cars)
        found += [finding("private_values")] if "queue" in senses else []
    of_baseline = [one.about(arm.baseline_label) for one in _of_single_runs(runs.baseline)]
    return runs._replace(arm=arm.model_copy(update=checked)), of_baseline + [
        f.about(arm.label) for f in found
    ]


def is_jammed(runs: Runs) -> bool:
    """Under most seeds. It goes by the baseline alone, so that no result can sway it."""

    def shows_signs(run: RunResult) -> bool:
        trips = {name: column.to_numpy() for name, column in run.trips.items()}
        return bool(signs_of_a_jam(trips, run.summary["safety"]["teleports"]))

    return 2 * sum(shows_signs(runs.result(pair.baseline)) for pair in runs.arm.pairs) > len(runs.arm.pairs)


def _doubted(reasons: tuple[str, ...], against: str) -> list[Finding]:
    return [finding("unreal_saving", against=against, reasons="; ".join(reasons))] if reasons else []


def doubts_about(baseline: list[Summary], value: list[Summary], cars: Match) -> Iterator[str]:
    """Ways in which the mean per finished trip falls although no fuel is saved, as clauses to follow "but".

    A saving is in doubt when one of them could explain over half of it. An interval cannot tell: they repeat
    under every seed. There are none unless the runs show a saving.
    """
    names = (DYNO, ARRB, SUMO, ELECTRICITY, "arrb_balanced_ml", "distance_m", "entry_wait_s")
    change = paired_change(
        *([[run["all"][name] for name in names] for run in side] for side in (baseline, value))
    )
    fell = dict(zip(names, -change.pct / 100, strict=True))
    rise = dict(zip(names, change.value - change.baseline, strict=True))
    may_rise = dict(zip(names, change.high >= 0, strict=True))
    energies = DYNO, ARRB, SUMO, ELECTRICITY
    saved = [name for name in energies if fell[name] > _LEAST_SAVING and not may_rise[name]]
    if not saved:
        return
    metric = saved[0]
    half = fell[metric] / 2
    before, after = total(baseline, "all", "trips"), total(value, "all", "trips")
    in_both = 1 - cars.fuel_ml / cars.baseline_fuel_ml if cars.baseline_fuel_ml else 0.0
    if after < (1 - _MOST_TRIPS_LOST) * before:
        yield f"only {after:,} trips finished, against {before:,} in the baseline"
    elif SUMO in saved and in_both < fell[SUMO] / 2 and cars.finished_in_both < max(before, after):
        yield f"the trips that finished in both runs took {-in_both:+.1%} SUMO fuel"
    elif fell["distance_m"] > half:
        yield f"the trips were {fell['distance_m']:.1%} shorter"
    elif SUMO in saved and cars.rerouted:
        kept = (
            cars.same_route_fuel_ml / cars.same_route_baseline_fuel_ml - 1 if cars.same_route_fuel_ml else 0.0
        )
        if -kept < fell[SUMO] / 2:
            others = f"the others took {kept:+.1%} SUMO fuel"
            yield f"{cars.rerouted:,.0f} vehicles took another route, and {others}"
    yield from dict.fromkeys(doubt for run in value for doubt in run.get("doubts", ()))
    teleports = total(value, "safety", "teleports") - total(baseline, "safety", "teleports")
    if teleports > half * after:
        yield f"{teleports:,} more vehicles were teleported past part of their trips"
    idle_mlps = DYNO_CAR.idle_mlps if metric == DYNO else ARRB_IDLE_MLPS
    if metric != ELECTRICITY and idle_mlps * rise["entry_wait_s"] > -rise[metric] / 2:
        yield f"vehicles waited {rise['entry_wait_s']:.1f} s longer to enter, where no idling is counted"
    # Kinetic energy costs about the same fuel in both models, so ARRB's price for it serves for either.
    to_regain_ml = rise["arrb_balanced_ml"] - rise[ARRB]
    if metric in (DYNO, ARRB) and to_regain_ml > -rise[metric] / 2:
        yield (
            "cars left the network more slowly, and with the fuel to regain that speed the change is "
            f"{-fell[metric] * (1 + to_regain_ml / rise[metric]):+.1%}"
        )


def _of_single_runs(summaries: list[Summary]) -> Iterator[Finding]:
    """Each matter once, with the seed that it is told of unless all seeds agree."""
    found = []
    for summary in summaries:
        coded = {one["text"]: finding(one["code"], **one["values"]) for one in summary["findings"]}
        seed = str(summary["settings"]["seed"])
        found += [coded.get(note.text, note).about(seed) for note in notes(summary["warnings"])]
    for worst, group in alike(found):
        others = f", and similar in {len(group) - 1} more" if len(group) > 1 else ""
        agreed = sum(one.text == worst.text for one in group) >= len(summaries)
        yield worst if agreed else replace(worst, text=f"{worst.text} (Seed {worst.subject}{others}.)")


def _outcome(run: Summary) -> dict[str, float | None]:
    """Without the delay: we meter it for cars with SUMO's GLOSA device, and take SUMO's for the others."""
    return {metric: mean for metric, mean in run["all"].items() if metric != "delay_s"}


def _no_effect(runs: Runs) -> Iterator[Finding]:
    """SUMO's own device advises where we cannot count, so this goes by the outcome."""
    unadvised = runs.signals_only or runs.model_baseline or runs.baseline
    if not total(runs.value, "equipped", "trips") + total(runs.value, "equipped", "unfinished"):
        yield finding("none_equipped")
    elif list(map(_outcome, runs.value)) == list(map(_outcome, unadvised)):
        yield finding("no_effect")


def is_beyond_chance(before: float, after: float) -> bool:
    """Whether a count of events has risen. One that the baseline has too varies as a Poisson count does."""
    return after - before > (_ONE_SIDED_95 * (before + after) ** 0.5 if before else 0)


def _more_events(runs: Runs) -> Iterator[Finding]:
    for name, events in _EVENTS.items():
        before, after = total(runs.baseline, "safety", name), total(runs.value, "safety", name)
        if after > before if name == "collisions" else is_beyond_chance(before, after):
            yield finding("more_events", count=after, baseline=before, events=events)


def _lockups(runs: Runs, energy: str) -> Iterator[Finding]:
    if not any(locked := locked_up(runs.baseline, runs.value)):
        return
    before, after = ([*compress(side, (not x for x in locked))] for side in (runs.baseline, runs.value))
    flowing = runs._replace(baseline=before, value=after)
    changes = "".join(
        f" Change in {METRICS[metric].label}: {_in_brief(runs.change(metric))} with them, "
        f"{_in_brief(flowing.change(metric))} without."
        for metric in (energy, TIME)
        if before and flowing.change(metric).known
    )
    which = ", ".join(str(pair.seed) for pair in compress(runs.arm.pairs, locked))
    yield finding("locked_up", count=sum(locked), seeds=len(locked), which=which, changes=changes)


def _in_brief(change: Change) -> str:
    interval = f" [{change.low_pct:+.1f}, {change.high_pct:+.1f}]" if change.has_interval else ""
    return f"{change.pct:+.1f}%{interval}"


def _few_seeds(runs: Runs, energy: str) -> Iterator[Finding]:
    """With enough seeds to trust it, an interval is too wide only if it leaves the direction open."""
    seeds, change = len(runs.value), runs.change(energy)
    half_pct = float(change.high_pct - change.pct)
    if change.has_interval and (seeds < FEWEST_SEEDS or (not change.is_clear and half_pct > PRECISION_PCT)):
        needed, label = seeds_likely_needed(seeds, half_pct, PRECISION_PCT), METRICS[energy].label
        yield finding("few_seeds", needed=needed, seeds=seeds, energy=label, wanted_pct=PRECISION_PCT)


def _crawling(runs: Runs) -> Iterator[Finding]:
    crawl = runs._replace(baseline=runs.signals_only or runs.baseline).change(CRAWL)
    if runs.arm.planner != "none" and crawl.value - crawl.baseline > _MOST_CRAWL_ADDED_S:
        rule = {"spell_s": LONG_CRAWL_S, "speed_kmh": 3.6 * CRAWLING_MPS}
        yield finding("crawling", "", crawl_s=float(crawl.value), baseline_s=float(crawl.baseline), **rule)


def _unpaired(runs: Runs, whole: Match) -> Iterator[Finding]:
    before, after = ([summary["all"]["trips"] for summary in side] for side in (runs.baseline, runs.value))
    if unequal := sum(a != b for a, b in zip(before, after, strict=True)):
        in_both = ""
        if whole.baseline_fuel_ml and whole.baseline_time_s:
            fuel, time = whole.fuel_ml / whole.baseline_fuel_ml - 1, whole.time_s / whole.baseline_time_s - 1
            in_both = f" Trips that finished in both took {fuel:+.1%} SUMO fuel and {time:+.1%} time."
        cure = "" if runs.value[0]["settings"]["until_empty"] else " With --until-empty all trips can finish."
        counts = {"gap": abs(sum(after) - sum(before)), "trips": sum(after), "baseline": sum(before)}
        yield finding(
            "unequal_trips", "", **counts, unequal=unequal, seeds=len(before), in_both=in_both, cure=cure
        )
    if whole.unpaired:
        yield finding("unpaired", unpaired=whole.unpaired, cars=whole.cars)
    if whole.rerouted:
        yield finding("rerouted", rerouted=whole.rerouted, cars=whole.cars)
