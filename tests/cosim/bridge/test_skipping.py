"""What holds when a signal planner may choose the next green: the limit on waiting, the order, the cycle."""

from itertools import pairwise

import crossroads
import numpy as np
import probes
import pytest
import scenes
from signal_record import SignalProbe, recorded

from planners import Switches

COORDINATED = (
    crossroads.staged("actuated", offset_s=7)
    .replace('maxDur="40"', 'maxDur="140" earliestEnd="30" latestEnd="30"')
    .replace("</tl", '<param key="coordinated" value="true"/><param key="cycleTime" value="70"/></tl')
)


def stubborn(junctions):
    """It goes back and forth between two greens, and promises to."""
    first, second = np.flatnonzero(junctions.programs.adjustable[0])[:2]
    order = [second, first] if junctions.green[0] == first else [first, second]
    return Switches(end_s=[junctions.time_s + np.array([0, 30])], next_green=[order], promised=2)


@pytest.mark.parametrize("limit_s", [None, 70])
@pytest.mark.parametrize("program", ["static", "nema-free"])
def test_nobody_is_passed_over_for_longer_than_the_limit(tmp_path, program, limit_s):
    config = crossroads.crossroads(tmp_path / "scene", crossroads.PROGRAMS[program], end_s=400)
    late = scenes.car("late", 20, route=None, type=None, **{"from": "left0A0", "to": "A0right0"})
    config.with_name("cross.rou.xml").write_text(f"<routes>{late.replace('vehicle', 'trip')}</routes>")
    options = {"signal_planner": SignalProbe(stubborn), "settings": {"max_wait_s": limit_s}}
    trips, result = probes.our_trips(config, **options)
    assert (limit_s or 120) / 2 < float(trips["late"]["waitingTime"]) <= (limit_s or 120) + 1
    assert result.summary["signal_control"]["greens_ended_for_waiting"] == 1


@pytest.mark.parametrize("planner", ["actuated", "greedy", "cooperative"])
def test_keep_order_shows_every_phase_in_turn(tmp_path, planner):
    config = crossroads.crossroads(tmp_path / "scene", crossroads.staged("static"), end_s=300)
    own, free, kept = (
        {*pairwise(phase.state for phase in recorded(config, ["A0"], name, settings=settings)[1]["A0"])}
        for name, settings in ((None, {}), (planner, {}), (planner, {"keep_order": True}))
    )
    assert kept == own != free


@pytest.mark.parametrize("planner", ["actuated", "cooperative"])
@pytest.mark.parametrize(
    ("program", "cycle_s"),
    [
        (crossroads.staged("static", 11).replace("18.3", "18"), 61),
        (crossroads.nema(coordinated=True, offset_s=13), 90),
        (COORDINATED, 70),
    ],
    ids=["fixed-time", "rings", "actuated"],
)
def test_keep_cycle_ends_the_main_green_when_the_own_plan_does(tmp_path, planner, program, cycle_s):
    def ends_s(name, **settings):
        shown = recorded(config, ["A0"], name, settings=settings)[1]["A0"]
        return [b.start_s for a, b in pairwise(shown) if a.state[1] + b.state[1] == "Gy" and b.start_s > 150]

    config = crossroads.crossroads(tmp_path / "scene", program, end_s=480)
    own_s, kept_s = ends_s(None), ends_s(planner, keep_cycle=True)
    assert {*np.diff(kept_s)} == {cycle_s}
    assert sum(min(abs(np.subtract(own_s, end_s))) <= 1 for end_s in kept_s) >= 2  # the own one may rest
