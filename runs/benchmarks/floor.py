"""The least that any bridge in Python must do, for `glosa.py` to time.

    python runs/benchmarks/floor.py CONFIG.sumocfg [read]

It loads numba and libsumo, and steps SUMO with the emissions device and a trip file. With `read` it also asks
for each vehicle's speed, lane and position in each step. The CPU seconds of SUMO's own steps go to
floor-seconds.txt, beside the configuration.
"""

import sys
import time
from pathlib import Path

import libsumo
import numba  # noqa: F401


def main(config: str, reads: bool) -> None:
    trips = str(Path(config).with_name("floor-trips.xml"))
    options = "--device.emissions.probability 1 --no-step-log --no-warnings --seed 1 --tripinfo-output"
    libsumo.start(["sumo", "-c", config, *options.split(), trips])
    simulation, calls, stepping_s = libsumo.simulation, libsumo._libsumo, 0.0
    getters = calls.vehicle_getSpeed, calls.vehicle_getLaneID, calls.vehicle_getLanePosition
    end_s = simulation.getEndTime()
    while simulation.getTime() < end_s if end_s >= 0 else simulation.getMinExpectedNumber():
        started_s = time.process_time()
        libsumo.simulationStep()
        stepping_s += time.process_time() - started_s
        if reads:
            ids = calls.vehicle_getIDList()
            for getter in getters:
                list(map(getter, ids))
    libsumo.close()
    Path(config).with_name("floor-seconds.txt").write_text(str(stepping_s), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:] == ["read"])
