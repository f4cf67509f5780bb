"""An assessment's report.html: one file with no scripts and nothing to fetch, and its map beside it."""

import base64
import shlex
from pathlib import Path

from cosim.assessment.definition import CASES, FIRST_OTHER_SEED, SIGNALS, option_of
from cosim.assessment.result import ASSESSMENT_FILE, MAP_FILE, Assessment
from cosim.assessment.totals import FUEL
from cosim.report.assessment import answer, tables
from cosim.report.assessment.figures import Figures
from cosim.report.assessment.network_map import draw_map
from cosim.report.plots.style import png
from cosim.report.tables import Table
from cosim.report.templates import template, write_page
from cosim.simulation.spec import as_flags, in_method
from cosim.study.lockups import RULE
from cosim.study.result import STUDY_FILE

_SIGNALS_SHOWN, _MOST_SIGNALS, _MOST_LISTED = 12, 5000, 200


def is_assessment(folder: Path) -> bool:
    folder = folder.expanduser()
    return (folder / ASSESSMENT_FILE).exists() and not (folder / STUDY_FILE).exists()


def _command(figures: Figures) -> str:
    """One that does the same again."""
    manifest = figures.manifest
    shares = sorted({one.share for one in manifest.outcomes if one.case != SIGNALS or one.share})
    words = ["cosim", "assess", manifest.scenario, *(f"--share={share!r}" for share in shares)]
    if not manifest.first_stage:
        words.append(f"--seeds={max(pair.seed for one in manifest.outcomes for pair in one.pairs)}")
    words += as_flags({"fleet": manifest.fleet} | manifest.options)
    words += [f"{option_of(name)}={value}" for name, value in manifest.terms if name not in manifest.defaults]
    return shlex.join([*words, *(["--", *manifest.sumo_options] if manifest.sumo_options else [])])


def _render(figures: Figures, picture: bytes) -> str:
    manifest, (head, ranked) = figures.manifest, tables.ranking(figures)
    fleet = ", ".join(f"{100 * share:g}% {kind}" for kind, share in manifest.fleet.items())
    return template("assessment/page.html").render(
        manifest=manifest,
        title=answer.title(figures),
        headline=answer.headline(figures),
        sentences=list(answer.sentences(figures)),
        by_dyno=figures.fuel == FUEL,
        inputs=answer.inputs(figures),
        top_share=f"{100 * figures.top_share:g}%",
        map=base64.b64encode(picture).decode(),
        best=Table(head, ranked[:_SIGNALS_SHOWN]),
        others=Table(head, ranked[_SIGNALS_SHOWN:_MOST_SIGNALS]),
        verdict=answer.verdict_on_ranking(figures),
        rollout=tables.rollout(figures),
        yearly=tables.totals(figures, "_per_year"),
        baselines=tables.baselines(figures),
        hourly=tables.totals(figures, ""),
        lockups=tables.without_lockups(figures),
        models=tables.fuel_models(figures),
        classes=[
            (one.label, tables.by_class(figures, one))
            for one in figures.tried
            if one.share in (0, figures.top_share) and len(figures.classes) > 1
        ],
        delays=tables.delays(figures),
        cases={name: CASES[name].meaning for name in dict.fromkeys(one.case for one in figures.outcomes)},
        fleet=fleet or "the scenario's own",
        first_other_seed=FIRST_OTHER_SEED,
        options=in_method(manifest.options),
        lockup_rule=RULE,
        failures=[failure.line(Path()) for failure in manifest.failures],
        command=_command(figures),
        most_listed=_MOST_LISTED,
    )


def write_assessment(folder: Path) -> Path:
    """Write report.html and map.png from an assessment's stored results alone. Returns the page."""
    figures = Figures(Assessment(folder))
    folder, picture = figures.assessment.folder, png(draw_map(figures))
    return write_page(folder, _render(figures, picture), {folder / MAP_FILE: picture})
