"""What keeps the whole suite quick."""

import gc
import os

# Each core has a process of tests already, and idle threads of linear algebra spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The imports and the compiler leave millions of objects, which each search for garbage would visit."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
