"""The training run: an unscored run with no planner, from which the signals' switching is learned."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.bridge.dry_run import watch_lights
from cosim.bridge.equipment import Equipment
from cosim.bridge.launch import LOG_FILE
from cosim.metrics.results import SIGNALS_FILE
from cosim.scenario.drivers import SCENARIO, suited_to
from cosim.scenario.reader import Scenario
from cosim.simulation.spec import RunOptions

if TYPE_CHECKING:
    from planners.signals.model import SignalModel

TRAINING_SEED = 1_000_003  # far from the seeds 1 to N that comparisons score


def training_seed(scored: Collection[int] = ()) -> int:
    return next(seed for seed in range(TRAINING_SEED, TRAINING_SEED + len(scored) + 1) if seed not in scored)


def run_training(
    scenario: Scenario,
    *,
    seed: int = TRAINING_SEED,
    until_empty: bool = False,
    calm: bool = False,
    drivers: str = SCENARIO,
    log: Path | None = None,
) -> "SignalModel":
    """Record how the scenario's signals switch."""
    from planners.signals.model import Recorder

    recorder = Recorder()
    equipment = Equipment(
        scenario=suited_to(scenario, drivers), seed=seed, share=0.0, calm=calm, drivers=drivers
    )
    watch_lights(equipment, until_empty, log, recorder.observe)
    return recorder.model((seed,))


def train(options: RunOptions, scenario: Scenario, folder: Path) -> "SignalModel":
    """Do the training run with these options, and leave its model and its log in `folder`."""
    assert options.seed is not None
    traffic: dict[str, Any] = {name: getattr(options, name) for name in ("until_empty", "calm", "drivers")}
    model = run_training(scenario, seed=options.seed, log=folder / LOG_FILE, **traffic)
    model.save(folder / SIGNALS_FILE)
    return model
