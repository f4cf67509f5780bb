"""What the signal forecast costs a step, beside SUMO's own step, and how good it is on another seed.

python runs/benchmarks/forecast.py [SCENARIO]...
"""

import sys
import time
from functools import partial

from timing import print_ratio, timed

from cosim.bridge.clock import Clock
from cosim.bridge.launch import launching
from cosim.bridge.lights import LightReader
from cosim.learning.holdout import pooled, score
from cosim.scenario.reader import Scenario, read_scenario
from cosim.simulation.training_run import run_training
from planners.signals.forecast import Forecaster
from planners.signals.lights import Lights
from planners.signals.model import Recorder, SignalModel


def watch(scenario: Scenario) -> tuple[list[Lights], float]:
    """The lights in every step with seed 1, and the processor time of SUMO's steps."""
    steps, sumo_s = [], 0.0
    with launching(scenario, 1) as launch, launch.session() as session:
        clock = Clock(session.api, scenario, False)
        reader = LightReader(session, clock.step_s)
        began_s = time.process_time()
        while clock.step():
            sumo_s += time.process_time() - began_s
            steps.append(reader.read(clock.time_s))
            began_s = time.process_time()
    return steps, sumo_s


def forecast(model: SignalModel, steps: list[Lights]) -> None:
    forecaster = Forecaster(model)
    for lights in steps:
        forecaster.update(lights)


def main(names: list[str]) -> None:
    for name in names or ["corridor-fixed", "corridor"]:
        scenario = read_scenario(name)
        model, (steps, sumo_s) = run_training(scenario), watch(scenario)
        recorder = Recorder()
        for lights in steps:
            recorder.observe(lights)
        tried = {(s.controller, s.program): s for s in recorder.model().signals if s.adaptive}
        took_s = timed(partial(forecast, model, steps)).seconds
        remark = f"{len(steps[0].controllers)} signals, {len(tried)} adaptive"
        print_ratio(
            f"{scenario.config.name}, a step", took_s / len(steps), "SUMO", sumo_s / len(steps), remark
        )
        scores = [
            found
            for learned in model.signals
            if (key := (learned.controller, learned.program)) in tried
            for found in score(learned, tried[key], adapt=True)
        ]
        if scores:
            total = pooled(scores)
            print(
                f"  next switch: error {total.error_s:.1f} s, naive {total.naive_error_s:.1f} s, "
                f"80% interval holds {total.coverage:.0%}"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
