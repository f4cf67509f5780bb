"""What a run and an install weigh."""

import gc
import os
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import probes
import pytest
import scenes

import cosim
import planners
from cosim.scenario.bundled import BUNDLED, locate
from cosim.scenario.reader import read_scenario
from planners import Commands


def test_memory_stays_flat_while_the_same_cars_drive_on_and_on(tmp_path):
    cars, phases = scenes.flow("f", 960, end_s=30), [("G", 20), ("y", 3), ("r", 20)]
    config = scenes.road(tmp_path / "s", cars, before_m=50_000, phases=phases, options={"end": 3000})
    held_bytes = []

    def plan(traffic):
        if traffic.time_s == 400:
            tracemalloc.start()
        if traffic.time_s in {1000, 3000}:
            gc.collect()
            sys._clear_type_cache()  # of fixed size, it slowly fills with names that numba looks up
            held_bytes.append(tracemalloc.get_traced_memory()[0])
        return Commands(speed_cap_mps=traffic.speed_mps + 1)

    try:
        result = probes.run(
            config, plan, senses={"signals", "forecast", "queue", "road", "leader"}, trajectories=True
        )
    finally:
        tracemalloc.stop()
    assert len(result.trajectories) > 23_000
    assert held_bytes[1] - held_bytes[0] < 40_000  # one number kept in each step would be 64 kB


def test_help_loads_nothing_heavy():
    program = "import sys, cosim.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    heavy = {"numpy", "numba", "pandas", "libsumo", "pydantic", "matplotlib", "scipy", "cosim.study"}
    assert not heavy & set(loaded.split())


def test_planners_and_all_its_modules_import_without_sumo_or_cosim():
    program = (
        "import pkgutil, sys; sys.modules |= dict.fromkeys(sys.argv[1:]); import planners;"
        "print(len([__import__(m.name) for m in pkgutil.walk_packages(planners.__path__, 'planners.')]))"
    )
    absent = ["cosim", "libsumo", "traci", "sumolib", "sumo", "pandas", "pydantic", "matplotlib"]
    assert int(subprocess.check_output([sys.executable, "-c", program, *absent])) > 40


def test_kernels_of_a_read_only_install_are_compiled_once(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    installed = shutil.copytree(Path(planners.__file__).parent, tmp_path / "planners", ignore=ignore)
    (installed / "__pycache__").touch()  # a file in the folder's place stops root too
    environment = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    program = "from planners.fuel import arrb_drag_kn as f; f(9.0); print(len(f.stats.cache_hits))"
    command = [sys.executable, "-B", "-c", program]
    assert [int(subprocess.check_output(command, cwd=tmp_path, env=environment)) for _ in "12"] == [0, 1]


HUGE_GRIDS = """
import resource
from planners.glosa import Approach, solve, spatial

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # with room to compile
way = dict(distance_m=150, speed_mps=11, exit_distance_m=70, exit_speed_mps=11, speed_limit_mps=16)
light = dict(speed_mps=10, green_s=25, yellow_s=5, red_s=26, offset_s=40)
for attempt in (
    lambda: solve(Approach(**way, green_at_s={10: 0.5, 30: 0.5}), "sdp", grid_mps2=0.002),
    lambda: solve(Approach(**way, green_at_s={10: 0.5, 3000: 0.5}), "ddp"),
    lambda: spatial.solve(spatial.Crossing(**light, step_s=0.01, speed_step_mps=0.2), "tsop"),
    lambda: spatial.solve(spatial.Crossing(**light, speed_step_mps=0.001), "ssop"),
):
    try:
        attempt()
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's resource limits")
def test_solver_grids_past_their_limits_are_refused_under_a_cap_on_memory_and_time():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread's buffer counts towards the cap
    said = subprocess.check_output([sys.executable, "-c", HUGE_GRIDS], text=True, env=environment)
    cures = ("grid_mps2", "step_s", "step_s", "speed_step_mps")
    assert all(cure in line for cure, line in zip(cures, said.splitlines(), strict=True)), said


def test_every_bundled_scenario_draws_only_on_the_folder_that_ships():
    shipped = locate("junction").parents[1]
    for name in BUNDLED:
        assert all(path.resolve().is_relative_to(shipped) for path in read_scenario(name).files)
    assert list(cosim.list().scenarios) == list(BUNDLED)
