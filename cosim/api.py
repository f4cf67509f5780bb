"""`cosim.compare`, `batch`, `assess`, `validate` and `retime`: the runs, and then their report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from cosim.assessment.definition import DEFAULT_SHARES, MAX_SEEDS, Terms, define_terms, require_assessable
from cosim.assessment.result import Assessment
from cosim.errors import InputError
from cosim.retiming.result import Retiming
from cosim.retiming.terms import define_terms as retiming_terms
from cosim.scenario.drivers import SCENARIO
from cosim.simulation.plugins import describe
from cosim.simulation.spec import Reach, check_share, takes_options
from cosim.study.definition import DEFAULT_SEEDS, Study, define, listed
from cosim.study.engine import Engine
from cosim.study.keys import key_of
from cosim.study.progress import ProgressReporter
from cosim.study.result import ResultOfRuns, StudyResult
from cosim.study.runner import run_study
from cosim.study.studyfile import read_study
from cosim.validation.result import Validation

if TYPE_CHECKING:
    from planners import Planner, SignalPlanner

Result = TypeVar("Result", bound=ResultOfRuns)


@takes_options(Reach.STUDY)
def compare(
    scenario: str | Path,
    planners: "str | Planner | type | Sequence[str | Planner | type] | None" = None,
    *,
    shares: float | str | Sequence[float | str] | None = None,
    seeds: int | Sequence[int] = DEFAULT_SEEDS,
    settings: Mapping[str, object] | None = None,
    sweep: Mapping[str, object] | None = None,
    signal_planners: "str | SignalPlanner | type | Sequence[str | SignalPlanner | type] | None" = None,
    plans: str | Path | Sequence[str | Path | None] | None = None,
    signals: str | Path | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    **options: Any,
) -> StudyResult:
    """Run each planner at each share beside its baseline, seed by seed, in parallel processes.

    planners      names from `cosim list`, "path/to/file.py:Class", classes or objects; by default glosa
    shares        by default 1
    seeds         a count, for the seeds 1 to N, or the seeds themselves
    settings      each goes to the planners that have it
    sweep         lists of values by setting, such as {"range_m": [200, 500]}; an arm for each combination
    signal_planners  each is tried with each planner; "scenario" stands for the scenario's own signals
    plans         files of signal programs, tried in the same way. Given alone, they run with no car equipped
    traci         "path/to/file.py:function"; it runs in the baselines too
    time_limit_s  for one run, by the wall clock
    workers       processes; by default one for each core
    out           by default a folder in results/ that is named after the inputs, so the same call resumes
    progress      show it on standard error

    The rest is as in `cosim.run`. Failed runs are in the result's `failures`. If no arm is left, it raises.
    """
    given = {key: value for key, value in locals().items() if key in Study.model_fields and value is not None}
    study = define({"scenarios": scenario} | given | options)
    return _run(study, Path(study.scenarios[0]).stem, None, out, workers, None, progress)


def batch(
    study: str | Path | Mapping[str, Any],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> StudyResult:
    """Do the runs of a study that `out` does not hold yet, and compare them.

    study      a .toml file, or a dict with its keys
    scheduler  the address of a Dask scheduler, in place of `workers` on this machine
    out        by default a folder in results/ that is named after the study, so the same call resumes

    The rest is as in `cosim.compare`.
    """
    if isinstance(study, Mapping):
        return _run(define(study), "study", None, out, workers, scheduler, progress)
    file = Path(study).expanduser()
    return _run(read_study(file), file.stem, file, out, workers, scheduler, progress)


@takes_options(Reach.ASSESSMENT)
def assess(
    scenario: str | Path | Sequence[str | Path],
    *,
    planner: str = "glosa",
    shares: float | str | Sequence[float | str] = DEFAULT_SHARES,
    expected_share: float | str | None = None,
    skip: str | Sequence[str] = (),
    plans: str | Path | Sequence[str | Path] | None = None,
    counts: str | Path | Sequence[str | Path] | None = None,
    drivers: str = SCENARIO,
    warm_up_s: float | Sequence[float] = (),
    hours_per_year: float | Sequence[float] | None = None,
    seeds: int | None = None,
    precision_pct: float | None = None,
    budget_min: float | None = None,
    title: str | None = None,
    units: str | None = None,
    currency: str | None = None,
    fuel_price: float | None = None,
    fuel_tax_pct: float | None = None,
    electricity_price: float | None = None,
    charging_loss_pct: float | None = None,
    time_price: float | None = None,
    car_occupancy: float | None = None,
    bus_occupancy: float | None = None,
    retiming_cost: float | None = None,
    actuation_cost: float | None = None,
    adaptive_cost: float | None = None,
    unit_cost: float | None = None,
    actuation_upkeep: float | None = None,
    adaptive_upkeep: float | None = None,
    unit_upkeep: float | None = None,
    life_years: float | None = None,
    retiming_life_years: float | None = None,
    discount_rate_pct: float | None = None,
    time_limit_s: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    **options: Any,
) -> Assessment:
    """Try retiming, actuation, adaptive control and speed advice, and recommend one of them or none.

    scenario        one, or one for each period of the year
    planner         one that works in the traffic layer, by name or as "path/to/file.py:Class"
    expected_share  the share of equipped cars at which advice may be recommended; by default the lowest
    skip            measures to leave out: "retiming", "actuation", "adaptive" or "advice"
    plans           a new timing of your own, in place of the search for one
    counts          to hold today's traffic against; by default the counts.csv beside the scenario
    warm_up_s       by default the one that `cosim.build` has noted, or none
    hours_per_year  with traffic like the scenario's. It and the three above take one per period
    seeds           exactly this many to screen, and as many fresh ones; by default as time allows
    precision_pct   the half-width wanted of each interval of energy, in percent; by default 1, of the winner
    budget_min      the most minutes to spend on more seeds
    units           "metric" or "us", for the report and for `fuel_price`
    fuel_price, electricity_price, time_price   of a litre or a gallon, a kWh and a car's hour, in `currency`
    unit_cost       of one signal's roadside unit. The other costs and yearly upkeeps are for one signal too

    The reference has the defaults. The rest is as in `cosim.compare` and `cosim.batch`.
    """
    from cosim.assessment.options import check_measures
    from cosim.assessment.periods import ask
    from cosim.assessment.procedure import Request, run_assessment

    given = {name: value for name, value in locals().items() if name in Terms.model_fields}
    if seeds is not None and (isinstance(seeds, bool) or seeds not in range(1, MAX_SEEDS + 1)):
        raise InputError(f"--seeds is {repr(seeds)[:80]}. Give a whole number from 1 to {MAX_SEEDS}.")
    if seeds and budget_min is not None:
        raise InputError("--seeds fixes the number of seeds, so there is no use for --budget. Keep one.")
    require_assessable(planner)
    shared: dict[str, Any] = {"drivers": drivers, "time_limit_s": time_limit_s} | options
    keys = {"scenarios": scenario, "planners": [planner], "until_empty": True, "trajectories_s": 0.0} | shared
    study = define(keys | {"shares": shares})
    expected = min(filter(None, study.shares), default=0.0)
    if expected_share is not None:
        (expected,) = define(keys | {"shares": [expected_share]}).shares
        study = define(keys | {"shares": sorted({*study.shares, expected or study.shares[0]})})
    periods = ask(len(study.scenarios), hours_per_year, warm_up_s, counts, plans)
    hours = None if hours_per_year is None else sum(period.hours for period in periods)
    terms, skipped = define_terms(given | {"hours_per_year": hours}), check_measures(listed(skip))
    request = Request(terms, periods, seeds and int(seeds), expected, skipped)
    with Engine(study, Path.cwd(), workers, scheduler, ProgressReporter(quiet=not progress)) as engine:
        result = run_assessment(engine, request, out)
        for period in (period for period in result.manifest.periods if period.retiming):
            _report(result.folder / period.retiming, engine.reporter)
        return _concluded(result, engine)


@takes_options(Reach.ASSESSMENT)
def validate(
    scenario: str | Path,
    *,
    counts: str | Path | None = None,
    period: str | None = None,
    travel_times: str | Path | None = None,
    seeds: int | Sequence[int] = DEFAULT_SEEDS,
    drivers: str = SCENARIO,
    time_limit_s: float | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    **options: Any,
) -> Validation:
    """Hold a scenario against counts and travel times, and give each movement's delay and queue.

    counts        a counts.csv or a sheet of turning counts; by default the counts.csv beside the scenario
    period        of a sheet's counts, such as "PM" or "07:30"; by default their busiest hour
    travel_times  a table of runs between signals, with the columns from, to and travel_time_s

    The rest is as in `cosim.compare`. A model that does not hold is no error: see the result's `verdict`.
    """
    from cosim.validation.procedure import run_validation

    keys = {"scenarios": [scenario], "seeds": seeds, "drivers": drivers, "time_limit_s": time_limit_s}
    as_it_is = {"planners": "none", "shares": 0, "until_empty": True, "trajectories_s": 0.0}
    counts_file, times_file = (Path(file).expanduser() if file else None for file in (counts, travel_times))
    study, reporter = define(keys | as_it_is | options), ProgressReporter(quiet=not progress)
    with Engine(study, Path.cwd(), workers, None, reporter) as engine:
        return _concluded(run_validation(engine, counts_file, period, times_file, out), engine)


@takes_options(Reach.ASSESSMENT)
def retime(
    scenario: str | Path,
    *,
    objective: str = "delay",
    budget_min: float | None = None,
    lock: str | Sequence[str] = (),
    min_cycle_s: int | None = None,
    max_cycle_s: int | None = None,
    favour: str | None = None,
    share: float | str = 0.0,
    seeds: int | Sequence[int] = DEFAULT_SEEDS,
    drivers: str = SCENARIO,
    time_limit_s: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool = False,
    **options: Any,
) -> Retiming:
    """Find better cycles, splits and offsets for the present controllers, and check them on fresh seeds.

    objective   "delay" or "fuel"
    budget_min  about how long the search may take; by default it makes 28 runs. The check comes on top
    lock        signals that keep their timing
    favour      a direction of travel, such as "EB", whose through traffic's delay counts twice
    share       of the cars that get advice from glosa, under the present plan and the new one
    seeds       of the check

    The rest is as in `cosim.compare` and `cosim.batch`. If nothing is better, it returns the present plan.
    """
    from cosim.retiming.procedure import run_retiming

    asked = {"objective": objective, "budget_min": budget_min, "lock": lock, "favour": favour}
    terms = retiming_terms(asked | {"min_cycle_s": min_cycle_s, "max_cycle_s": max_cycle_s})
    keys = {"scenarios": [scenario], "seeds": seeds, "drivers": drivers, "time_limit_s": time_limit_s}
    advice = {"planners": "glosa" if check_share(share) else "none", "shares": [share]}
    study = define(keys | advice | {"until_empty": True, "trajectories_s": 0.0} | options)
    with Engine(study, Path.cwd(), workers, scheduler, ProgressReporter(quiet=not progress)) as engine:
        return _concluded(run_retiming(engine, terms, out), engine)


def _run(
    study: Study,
    name: str,
    file: Path | None,
    out: str | Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> StudyResult:
    base = file.absolute().parent if file else Path.cwd()
    with Engine(study, base, workers, scheduler, ProgressReporter(quiet=not progress)) as engine:
        identity = key_of(str(file.resolve()) if file else list(engine.plan.jobs))
        folder = Path("results", f"{name}-{identity[:8]}") if out is None else Path(out).expanduser()
        return _concluded(run_study(engine, folder), engine)


def _concluded(result: Result, engine: Engine) -> Result:
    """While its folder is still locked."""
    _report(result.folder, engine.reporter)
    if engine.lost:
        lost = f"{len(engine.lost)} of {len(engine.needed)} runs did not finish"
        engine.reporter.warn(f"{lost}. The same command tries again.")
    return result


def _report(folder: Path, reporter: ProgressReporter) -> None:
    """The figures are safe by now, so a fault here is only a warning."""
    try:
        from cosim.report.page import refresh_report

        refresh_report(folder, reporter.working("Drawing the report."))
    except Exception as error:
        reporter.warn(f"report.html was not written ({describe(error)}). Try: cosim report {folder}")
