"""`retime` on the engine: the search, its check on fresh seeds, and the files to hand over."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cosim.building.record import UTDF_COPY
from cosim.errors import InputError
from cosim.files import refuse_to_overwrite, write_table
from cosim.findings import Finding, merged, notes
from cosim.metrics.catalog import METRICS, TIME
from cosim.metrics.results import CROSSINGS_FILE, MOVEMENTS_FILE, as_data
from cosim.retiming.model import Plan
from cosim.retiming.result import (
    BEST_SO_FAR_FILE,
    DELAY,
    PLAN_FILE,
    RETIMING_FILE,
    RETIMING_FILES,
    SHEET_FILE,
    UTDF_FILE,
    Check,
    Manifest,
    Retiming,
    Timed,
)
from cosim.retiming.search import FIRST_SEED, Search
from cosim.retiming.sheets import programs_text, timed, timing_sheet, utdf_text
from cosim.retiming.signals import Sheet, Signal, read_signals
from cosim.retiming.terms import Terms
from cosim.simulation.spec import values_of
from cosim.study.arms import Arm
from cosim.study.before_after import before_and_after
from cosim.study.change import paired_change
from cosim.study.energy import leading_metric
from cosim.study.engine import Engine
from cosim.study.keys import key_of
from cosim.study.movements import movement_table
from cosim.study.store import is_ours

OTHER_DEMANDS = (0.9, 1.1)
_RECORDED_S = 600.0  # of trajectories, for the time-space diagram
_WALK_S = 15.0  # to step off, and to cross four lanes
_OTHER_RESULTS = ("study.json", "assessment.json", "validation.json")


def run_retiming(
    engine: Engine, terms: Terms, out: str | Path | None, effort: float = 1.0, varies_demand: bool = True
) -> Retiming:
    """`effort` is the part of the usual runs that a search with no budget makes."""
    (staged,) = engine.plan.scenarios.values()
    scenario = staged.scenario
    if not (signals := read_signals(scenario)):
        raise InputError(f"{staged.name} has no traffic signal to retime. Give a scenario that has one.")
    if len(engine.study.seeds) < 2 or max(engine.study.seeds) >= FIRST_SEED:
        raise InputError(f"The check needs two seeds or more, below {FIRST_SEED:,}. Give such as --seeds 5.")
    bounds_s = terms.apply(signals)
    identity = key_of([*engine.plan.jobs, terms.model_dump_json()])[:8]
    folder = Path("results", f"{Path(staged.name).stem}-retiming-{identity}") if out is None else Path(out)
    _check_folder(folder := folder.expanduser(), [*scenario.files])
    engine.open(folder)

    with tempfile.TemporaryDirectory(prefix="cosim-plans-") as scratch:
        search = Search(engine, signals, terms, Path(scratch), effort)
        best = search.best(bounds_s, scenario.inputs["net-file"])
        arms, improved = _checked(engine, search, best, OTHER_DEMANDS if varies_demand else ())
    engine.dismiss_workers()
    measured = search.runs[search.present][FIRST_SEED]
    metrics = (DELAY, leading_metric(measured), TIME, "stops")
    named = [arm.model_copy(update={"name": f"the new plan at {arm.scale:.0%} demand"}) for arm in arms]
    examined, findings = engine.examine(named)
    checks = [
        Check(arm=runs.arm, figures={metric: _known(runs.change(metric)) for metric in metrics})
        for runs in examined
    ]
    findings += _cautions(signals, checks if improved else [], search.metric)
    plan = best if improved else search.present
    table = movement_table([measured], ()) if len(measured.movements) else None
    names = {} if table is None else dict(zip(table["signal"], table["name"], strict=True))
    for signal in signals:
        if isinstance(signal, Sheet) and signal.record.names.get(signal.id):
            names[signal.id] = signal.record.names[signal.id]
    old_and_new = [timed(s, one, names.get(s.id, s.id)) for s, one in zip(signals, plan, strict=True)]
    findings += _short_greens(signals, old_and_new)
    manifest = Manifest(
        versions=engine.plan.versions,
        scenario=staged.name,
        terms=terms,
        share=engine.study.shares[0],
        options=as_data(values_of(engine.study)),
        metric=search.metric,
        improved=improved,
        answer=_answer(signals, checks, search.metric, improved, terms),
        checks=tuple(checks),
        signals=tuple(old_and_new),
        modelled=search.modelled,
        trials=tuple(search.trials),
        chance=search.chance,
        search_seeds=tuple(search.seeds),
        warnings=tuple(merged(findings)),
        findings=tuple(findings),
        failures=engine.failures,
    )
    with engine.store.publishing(RETIMING_FILE, manifest, UTDF_FILE, MOVEMENTS_FILE, CROSSINGS_FILE) as draft:
        (draft / PLAN_FILE).write_text(programs_text(signals, plan), encoding="utf-8")
        write_table(timing_sheet(signals, plan, names), draft / SHEET_FILE)
        sheets = [(s, one) for s, one in zip(signals, plan, strict=True) if isinstance(s, Sheet)]
        if sheets and (source := scenario.config.parent / UTDF_COPY).is_file():
            timings = [signal.timing(one) for signal, one in sheets if one != signal.splits.present]
            (draft / UTDF_FILE).write_bytes(utdf_text(source, timings).encode())
        if improved:
            tables = before_and_after(checks[0].arm, engine.result)
            write_table(tables.movements, draft / MOVEMENTS_FILE)
            write_table(tables.crossings, draft / CROSSINGS_FILE)
    (folder / BEST_SO_FAR_FILE).unlink(missing_ok=True)
    result = Retiming(folder)
    result.manifest  # noqa: B018 (read now, before the next command's turn)
    return result


def _check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    ours = {(folder / name).resolve() for name in RETIMING_FILES}
    for path in (path for path in inputs if path.resolve() in ours):
        raise InputError(f"The results would write over {path}. Choose another --out, or rename it.")
    if any((folder / name).exists() for name in _OTHER_RESULTS):
        raise InputError(f"{folder} holds another command's results. Choose another --out.")
    if not is_ours(folder):
        refuse_to_overwrite(folder, RETIMING_FILES)


def _checked(
    engine: Engine, search: Search, best: Plan, other_demands: Sequence[float]
) -> tuple[list[Arm], bool]:
    """The plan counts as better only if its whole interval says so."""
    if best == search.present:
        return [], False
    arms = engine.run(
        search.arms([best], trajectories_s=_RECORDED_S), "Checking the best plan on fresh seeds"
    )
    if not (pairs := arms[0].pairs):
        raise engine.no_result()
    scores = ([search.score(engine.result(getattr(p, side))) for p in pairs] for side in ("baseline", "run"))
    if not paired_change(*scores).high < 0:
        return arms, False
    others = [arm for scale in other_demands for arm in search.arms([best], scales=[scale])]
    return arms + engine.run(others, "Checking it with less and with more traffic"), True


def _known(figures: Sequence[float]) -> list[float | None]:
    return [float(figure) if math.isfinite(figure) else None for figure in figures]


def _in_words(check: Check, metric: str) -> str:
    pct, low, high = check.change(metric).percents
    name = "delay" if metric == DELAY else METRICS[metric].label
    return f"{name} by {pct:+.1f}% (95% interval {low:+.1f} to {high:+.1f}%)"


def _answer(
    signals: Sequence[Signal], checks: Sequence[Check], metric: str, improved: bool, terms: Terms
) -> str:
    if all(signal.kept for signal in signals):
        return "Keep the present plan: none of its signals can be retimed."
    if not checks:
        return "Keep the present plan: the search found none that beats it."
    seeds = f"{len(checks[0].arm.pairs)} seeds that the search never used"
    found = f"changes {_in_words(checks[0], metric)}, on {seeds}"
    if not improved:
        return f"Keep the present plan: none clearly beats it. The best that was found {found}."
    favoured = f", which favours {terms.favour} traffic," if terms.favour else ""
    doubted = " That gain is in doubt: see the warnings." if checks[0].arm.doubts else ""
    return f"The new plan{favoured} {found}.{doubted}"


def _cautions(signals: Sequence[Signal], checks: Sequence[Check], metric: str) -> list[Finding]:
    kept: dict[str, list[str]] = {}
    for signal in (signal for signal in signals if signal.kept):
        kept.setdefault(signal.kept, []).append(signal.id)
    lines = [f"Not retimed, since {why}: {', '.join(names)}." for why, names in kept.items()]
    lines += [
        f"At {check.arm.scale:.0%} of the demand, the new plan changes {_in_words(check, one)}."
        for check in checks
        for one in dict.fromkeys((metric, DELAY))
        if check.change(one).change > 0
    ]
    return list(notes(lines))


def _short_greens(signals: Sequence[Signal], timings: Sequence[Timed]) -> list[Finding]:
    """Where the scenario says nothing of pedestrians, the search may have taken time that they need."""
    cuts = []
    for signal, timing in zip(signals, timings, strict=True):
        has_walks = isinstance(signal, Sheet) and any(phase.walk_s for phase in signal.source.phases)
        old_s = {bar.name: bar.green_s for bar in timing.bars[0]}
        short_s = [bar.green_s for bar in timing.bars[1] if bar.green_s < _WALK_S <= old_s[bar.name]]
        if short_s and not (signal.layout.crossings or has_walks):
            cuts.append(f"{min(short_s):g} s at {timing.name}")
    line = (
        f"The new plan cuts a green to {'; '.join(cuts)}. The scenario states no pedestrians' times there, "
        f"and a walk across four lanes takes about {_WALK_S:g} s. If people cross, add their crossings, "
        "or lock that signal."
    )
    return list(notes([line] if cuts else []))
