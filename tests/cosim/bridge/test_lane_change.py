"""A lane request is passed on only if nobody must then brake harder than normal."""

import numpy as np
import probes
import pytest
import scenes

from planners import Commands

ASKED_AT_S, PAIRS = 2.0, 80


def cut_in(folder, mover, rear_mps):
    """Pairs of cars in two lanes: one stands, and one sets off behind it. Each pair starts further apart.

    The `mover` asks once for the other's lane. Returns the hardest braking, and which pairs share a lane.
    """
    cars = "".join(
        scenes.car(f"{name}{n}", departLane=int(name != mover), departPos=10 + 100 * n + m, departSpeed=0)
        for n in range(PAIRS)
        for name, m in (("rear", 0), ("front", 12 + n / 4))
    )
    options = {"step-length": 0.2, "end": 6}
    config = scenes.road(folder, cars, lanes=2, before_m=100 * PAIRS + 300, options=options)
    braking_mps2, lanes = [], {}

    def plan(traffic):
        is_rear, moves = (np.char.startswith(traffic.ids, name) for name in ("rear", mover))
        braking_mps2.append(-traffic.accel_mps2.min())
        lanes.update(zip(traffic.ids, traffic.lane, strict=True))
        asks = moves & np.isclose(traffic.time_s, ASKED_AT_S)
        return Commands(speed_mps=np.where(is_rear, rear_mps, 0.0), lane=np.where(asks, 1, traffic.lane))

    probes.run(config, plan)
    return max(braking_mps2), np.array([lanes[f"{mover}{n}"] == 1 for n in range(PAIRS)])


@pytest.mark.parametrize("mover", ["rear", "front"])
@pytest.mark.parametrize("rear_mps", [np.nan, 20.0])
def test_a_gap_is_judged_for_the_speed_that_the_rear_car_can_reach_in_the_step(tmp_path, mover, rear_mps):
    braking_mps2, changed = cut_in(tmp_path / "s", mover, rear_mps)
    assert braking_mps2 < 4.5 + 0.01
    assert changed[-1] and not changed[0]
