"""`compare` and `batch` on the engine: every arm of a study against its baseline."""

from pathlib import Path

from cosim.files import write_table
from cosim.findings import merged
from cosim.metrics.results import as_data
from cosim.study.arms import keys_of
from cosim.study.comparison import FIGURES, as_table, comparison_rows, safety_rows
from cosim.study.engine import Engine
from cosim.study.result import COMPARISON_FILE, REPEAT_FILE, SAFETY_FILE, STUDY_FILE, Manifest, StudyResult


def run_study(engine: Engine, folder: Path) -> StudyResult:
    """Raises if no arm has a result."""
    engine.open(folder)
    plan, seeds = engine.plan, len(engine.study.seeds)
    if stored := len(plan.jobs) - len(engine.missing(keys_of(plan.arms))):
        engine.reporter.say(f"{stored} of {len(plan.jobs)} runs are already stored.")
    arms = engine.run(plan.arms)
    engine.dismiss_workers()
    checked, findings = engine.examine(arms)
    if not checked:
        raise engine.no_result()
    manifest = Manifest(
        versions=plan.versions,
        study=as_data(dict(plan.study)),
        repeat=plan.repeat(),
        inputs={str(path): digest for path, digest in plan.inputs.items()},
        arms=tuple(runs.arm for runs in checked),
        warnings=tuple(merged(findings)),
        findings=tuple(findings),
        failures=engine.failures,
        railway_signals={name: sorted(one.scenario.railway_signals) for name, one in plan.scenarios.items()},
    )
    changes = [row for runs in checked for row in comparison_rows(runs)]
    counts = [row for runs in checked for row in safety_rows(runs)]
    with engine.store.publishing(STUDY_FILE, manifest) as draft:
        write_table(as_table(changes, ("group", "metric", *FIGURES), seeds), draft / COMPARISON_FILE)
        write_table(as_table(counts, ("count", *FIGURES[:2]), seeds), draft / SAFETY_FILE)
        (draft / REPEAT_FILE).write_text(manifest.repeat, encoding="utf-8")
    result = StudyResult(folder)
    result.comparison, result.safety  # noqa: B018 (read now, before the next command's turn)
    return result
