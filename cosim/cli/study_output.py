"""What `compare` and `batch` print, in lines of at most 100 columns."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

import typer

from cosim.cli import common
from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY, ENERGY_OF_KIND, METRICS, SUMO, TIME
from cosim.metrics.results import GROUPS, MIXED_MEANS, ROAD_USERS
from cosim.report.movements import who_loses
from cosim.scenario.drivers import MEASURED
from cosim.study.arms import Arm
from cosim.study.change import Change
from cosim.study.comparison import PARTS
from cosim.study.rare_events import changes_to_show
from cosim.study.result import REPORT_FILE, ResultOfRuns, StudyResult
from cosim.study.seeds import FEWEST_SEEDS

_BRIEF = (DYNO, SUMO, TIME)
_BRIEF_MIXED = (DYNO, ELECTRICITY, TIME)
_BRIEF_ELECTRIC = (ELECTRICITY, SUMO, TIME)
_WITHOUT_INTERVAL = {ARRB: "ARRB", "co2_g": "CO2"}  # in brief, where there is no room for more
_WIDTH, _ARMS_IN_FULL, _ARMS_IN_BRIEF, _MESSAGES = 100, 6, 60, 12


def show(result: StudyResult) -> None:
    """Print the figures, and end with the failures' exit status if there are any."""
    study = result.manifest.study
    if study.get("drivers") == MEASURED or study.get("fleet"):
        mixed = f" {MIXED_MEANS}" if len(study["fleet"]) > 1 else ""
        typer.echo(textwrap.fill(result.manifest.assumptions + mixed, _WIDTH) + "\n")
    in_full = len(result.arms) <= _ARMS_IN_FULL
    for line in (line for arm in result.arms for line in _full(result, arm)) if in_full else _brief(result):
        typer.echo(line)
    common.warn(_some(result.warnings))
    conclude(result, _some([failure.line(result.folder) for failure in result.failures]))


def conclude(result: ResultOfRuns, errors: Sequence[str]) -> None:
    """Say what failed and where the results are, and exit as the failures ask."""
    for line in errors:
        typer.echo(f"Error: {line}", err=True)
    typer.echo(f"Results: {result.folder}")
    if (result.folder / REPORT_FILE).exists():
        typer.echo(f"Report:  {result.folder / REPORT_FILE}")
    if result.failures:
        raise typer.Exit(min(failure.exit_status for failure in result.failures))


def _some(lines: Sequence[str]) -> list[str]:
    rest = len(lines) - _MESSAGES
    return [*lines[:_MESSAGES], f"{rest} more are in study.json."] if rest > 0 else list(lines)


def _change(change: Change | None, tried: bool = True) -> str:
    if change is None or not tried:
        return "-" if tried else "not tried"
    if not change.known:
        before, after = (f"{x:.{1 if x >= 1 else 2}f}" if x else "0" for x in change[:2])
        return f"from {before} to {after}"
    pct, low, high = (f"{x:+.{int(abs(x) < 99.95)}f}" if x else "0.0" for x in change.percents)
    return f"{pct}% [{low}, {high}]" if change.has_interval else f"{pct}%"


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """Names to the left, and figures under each other by their first % sign or their end."""
    columns = []
    for title, *cells in list(zip(*rows, strict=True))[1:]:
        parts = [cell.partition("%") for cell in cells]
        lead = max(len(part[0]) for part in [part for part in parts if part[1]] or parts)
        columns.append([title, *(part[0].rjust(lead) + part[1] + part[2] for part in parts)])
    columns.insert(0, [row[0] for row in rows])
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):  # type: ignore[assignment]
        yield "  ".join(map(str.ljust, cells, widths)).rstrip()


def _full(result: StudyResult, arm: Arm) -> Iterator[str]:
    seeds = len(arm.pairs)
    yield typer.style(f"{arm.label}, {seeds} seed{'s' if seeds > 1 else ''}", bold=True)
    if not arm.is_tried:
        yield "  Not tried.\n"
        return
    interval = " [95% interval]" if seeds > 1 else ""
    own = "the measured" if result.manifest.study.get("drivers") == MEASURED else "the scenario's own"
    baseline = f"{own} drivers" if arm.driving_model else "the same traffic with no planner"
    baseline += " and the scenario's own signals" if arm.controls_signals else ""
    yield from textwrap.wrap(f"Change per trip{interval} against {baseline}:", _WIDTH)
    yield from _table(result, arm, same_model=False)
    if arm.controls_signals:
        yield from _signal_tables(result, arm)
        if seeds >= FEWEST_SEEDS and len((tables := result.before_and_after(arm)).movements):
            yield from textwrap.wrap(who_loses(tables, seeds), _WIDTH)
    if arm.driving_model:
        yield f"Against equipped cars on the same driving model ({arm.driving_model}) with no planner:"
        yield from _table(result, arm, same_model=True)
    counts = result.counts(arm)
    sides = "baselines" if arm.driving_model else "baseline"
    listing = ", ".join(
        f"{str(name).replace('_', '~')}~{row['value']}~({',~'.join(map(str, row.drop('value')))})"
        for name, row in counts.iterrows()
    )
    for line in textwrap.wrap(f"Safety, all seeds ({sides}): {listing}", _WIDTH - 20, subsequent_indent="  "):
        yield line.replace("~", " ")
    yield ""


def _table(result: StudyResult, arm: Arm, same_model: bool) -> Iterator[str]:
    changes = changes_to_show(result.changes(arm, same_model))
    groups = [group for group in GROUPS if (group, "trips") in changes]
    titles = {group: group for group in groups}
    if len(groups) == 2:
        titles = {"all": f"all ({'every one' if groups[1] == 'equipped' else 'none'} equipped)"}
    rows = [["", "baseline", *titles.values()]]
    for metric in sorted(METRICS, key=lambda metric: metric != arm.energy):
        whole = changes.get(("all", metric))
        if whole and METRICS[metric].is_printed(whole.baseline, whole.value):
            baseline = f"{whole.baseline:.{2 if metric.endswith('stops') else 1}f}"
            cells = [_change(changes.get((group, metric))) for group in titles]
            rows.append([METRICS[metric].heading, baseline, *cells])
    kinds = [kind for kind, metric in ENERGY_OF_KIND.items() if (kind, metric) in changes]
    for kind in kinds if len(kinds) > 1 else ():
        row, unit = changes[kind, ENERGY_OF_KIND[kind]], METRICS[ENERGY_OF_KIND[kind]].unit
        rows.append(
            [f"{kind} cars alone, {unit}", f"{row.baseline:.1f}", _change(row), *[""] * (len(titles) - 1)]
        )
    if len(rows) == 1:
        yield "  No trip finished in both arms."
    else:
        yield from (f"  {line}" for line in aligned(rows))


def _signal_tables(result: StudyResult, arm: Arm) -> Iterator[str]:
    changes = changes_to_show(result.changes(arm))
    signals, advice = (changes_to_show(result.part(arm, part)) for part in PARTS)
    parts = [
        [
            METRICS[metric].heading,
            _change(signals["all", metric], arm.signals_tried),
            _change(advice["all", metric]),
        ]
        for metric in (DYNO, ARRB, SUMO, TIME, ELECTRICITY)
        if ("all", metric) in changes and changes["all", metric].baseline
    ]
    if parts and arm.planner != "none":
        yield "Of that:"
        yield from (f"  {line}" for line in aligned([["", "the signals alone", "advice adds"], *parts]))
    delays = [
        [name, f"{changes[key].baseline:.1f}", _change(changes[key])]
        for key, name in ROAD_USERS.items()
        if key in changes
    ]
    if delays:
        yield "Who waits:"
        yield from (f"  {line}" for line in aligned([["delay, s", "baseline", "change"], *delays]))


def _brief(result: StudyResult) -> Iterator[str]:
    yield "Change per trip of all vehicles [95% interval]. The other figures are in comparison.csv."
    shown = result.arms[:_ARMS_IN_BRIEF]
    for (scenario, planner), group in groupby(shown, lambda arm: (arm.scenario_label, arm.planners)):
        arms = list(group)
        used = {metric for metric, mean in result.changes(arms[0])["baseline"].get("all", {}).items() if mean}
        metrics = _BRIEF_MIXED if "electricity_wh" in used else _BRIEF
        metrics = _BRIEF_ELECTRIC if arms[0].energy == "electricity_wh" else metrics
        spanned, bare = ([name for name in names if name in used] for names in (metrics, _WITHOUT_INTERVAL))
        labels = (METRICS[name].label for name in spanned)
        rows = [["", *labels, *map(_WITHOUT_INTERVAL.__getitem__, bare), "collisions"]]
        for arm in arms:
            counts = result.counts(arm).loc["collisions"]
            name = arm.share_label + (f", {arm.sweep}" if arm.swept else "")
            for same_model in arm.baselines:
                changes = changes_to_show(result.changes(arm, same_model))
                before = counts["model_baseline" if same_model else "baseline"]
                cells = [_change(changes.get(("all", metric)), arm.is_tried) for metric in spanned]
                cells += [
                    _change(changes.get(("all", metric)), arm.is_tried).partition(" [")[0] for metric in bare
                ]
                label = f"  against {arm.driving_model}" if same_model else name
                rows.append([label, *cells, f"{counts['value']} ({before})"])
        yield ""
        yield typer.style(f"{planner} on {scenario}", bold=True)
        yield from (f"  {line}" for line in aligned(rows))
    if len(result.arms) > _ARMS_IN_BRIEF:
        yield f"and {len(result.arms) - _ARMS_IN_BRIEF} more arms."
    yield ""
