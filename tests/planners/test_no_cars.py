"""A loop of the user's own also shows a planner the steps in which none of its cars is on the road."""

from dataclasses import fields, is_dataclass, replace
from pkgutil import resolve_name

import numpy as np
import pytest
import scenes
from probes import Probe, run

from planners.catalog import BUILT_IN
from planners.contract.traffic import Commands

VARIANTS = [
    *((name, {}) for name in BUILT_IN),
    ("pmp", {"queue": False}),
    ("sssp", {"knows": "colour"}),
    ("mpc", {"connected": False}),
    ("platoon", {"red_s": 40}),
]


def without_cars(record):
    """The lights and their forecast are there all the same."""
    if isinstance(record, np.ndarray | list) or type(record) is tuple:
        return record[:0]
    if hasattr(record, "_fields"):
        return record._make(map(without_cars, record))
    if is_dataclass(record):
        names = {field.name for field in fields(record)} - {"lights", "forecast"}
        return replace(record, **{name: without_cars(getattr(record, name)) for name in names})
    return record


@pytest.mark.parametrize(("name", "settings"), VARIANTS)
def test_a_planner_takes_a_step_with_no_cars_and_then_plans_as_a_new_one(tmp_path, name, settings):
    used, fresh = (resolve_name(BUILT_IN[name])(**settings) for _ in range(2))
    seen = []
    phases = None if name == "mpc" else [("r", 40), ("G", 60), ("y", 3)]
    road = {"lanes": 2, "limit_mps": 30} if name == "mpc" else {"phases": phases, "before_m": 200}
    config = scenes.road(tmp_path / "s", scenes.car("a"), options={"end": 3}, **road)
    run(config, Probe(seen.append, getattr(used, "senses", ())))
    traffic, empty = seen[0], without_cars(seen[0])
    assert len(empty.ids) == 0

    before, answer, after = (used.plan(step) for step in (empty, traffic, empty))
    expected = fresh.plan(traffic)
    for field in ("speed_cap_mps", "speed_mps", "lane"):
        np.testing.assert_array_equal(getattr(answer, field), getattr(expected, field))
        for commands in (before, after):
            assert isinstance(commands, Commands)
            assert getattr(commands, field) is None or len(getattr(commands, field)) == 0


@pytest.mark.parametrize("name", [name for name, home in BUILT_IN.items() if ".glosa." in home])
def test_a_planner_for_signals_leaves_the_cars_alone_on_a_road_without_any(tmp_path, name):
    summary = run(scenes.road(tmp_path / "s", scenes.car("a"), before_m=100), name).summary
    assert (summary["equipped"]["trips"], summary["commands"]["advised_cars"]) == (1, 0)
