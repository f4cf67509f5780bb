"""What keeps the whole suite quick."""

import gc
import os

# Each core has a process of tests already, and idle threads of linear algebra spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Workers take whole files in this order, and then the other files.
FIRST = (
    # These compile most kernels, each its own. So no worker waits for the other, and no process of a study
    # has to load the compiler.
    "bridge/test_act.py",
    "planners/glosa/test_uncertain.py",
    "planners/glosa/test_spatial.py",
    "planners/test_fuel_optimal.py",
    "timing/test_sequencer.py",
    "bridge/test_freshness.py",
    "planners/test_signal_control.py",
    "simulation/test_motorway.py",
    "simulation/test_own_loop.py",
    "platoon/test_stories.py",
    "retiming/test_fast_model.py",
    # These take longest. At the end, they would leave the other worker idle.
    "assessment/test_assess.py",
    "tests/test_docs.py",
    "retiming/test_retime.py",
    "tests/test_released.py",
    "advisor/test_planner.py",
    "closed_loop/test_thesis.py",
    "closed_loop/test_in_doubt.py",
)


def pytest_collection_modifyitems(items):
    def place(item):
        file = item.nodeid.partition("::")[0]
        return next((n for n, name in enumerate(FIRST) if file.endswith(name)), len(FIRST))

    items.sort(key=place)


def pytest_collection_finish():
    """The imports and the compiler leave millions of objects, which each search for garbage would visit."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
