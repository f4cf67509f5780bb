"""A cached kernel is rebuilt when a file that it uses changes, and only then."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from planners import kernels

KERNEL = "from planners.kernels.jit import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"
FILES = {
    "planners/__init__.py": "",
    "planners/constants.py": "WEIGHT = 1\n",
    "planners/unrelated.py": "",
    "planners/inner.py": KERNEL.format(
        imports="from planners.constants import WEIGHT", name="f", value="WEIGHT"
    ),
    "cosim/outer.py": KERNEL.format(
        imports="from planners import (\n    inner,\n)", name="g", value="inner.f()"
    ),
    "cosim/__init__.py": "",
    "stranger.py": "import numba, planners.constants\n@numba.njit(cache=True)\ndef h():\n    return 7\n",
}
PROBE = (
    "from cosim.outer import g; from stranger import h; "
    "print(g(), h(), len(g.stats.cache_hits), len(h.stats.cache_hits))"
)


def write_packages(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    ours = Path(kernels.__file__).parent
    shutil.copytree(ours, folder / "planners/kernels", ignore=shutil.ignore_patterns("__pycache__"))


def test_kernels_run_with_nowhere_to_cache_them_and_leave_nothing_behind(tmp_path):
    write_packages(tmp_path)
    for blocked in ("planners/__pycache__", "planners/kernels/__pycache__", "cosim/__pycache__", "home"):
        (tmp_path / blocked).touch()  # a file in the folder's place stops root too
    (tmp_path / "scratch").mkdir()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    environment = os.environ | places | {"TMPDIR": str(tmp_path / "scratch")}
    command = [sys.executable, "-B", "-c", "from cosim.outer import g; print(g())"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "1\n"
    assert not any((tmp_path / "scratch").iterdir())


def test_a_change_two_imports_away_rebuilds_our_kernel_and_leaves_a_strangers_alone(tmp_path):
    write_packages(tmp_path)

    def values_and_hits():
        return subprocess.check_output([sys.executable, "-B", "-c", PROBE], cwd=tmp_path, text=True).split()

    assert values_and_hits() == ["1", "7", "0", "0"]
    (tmp_path / "planners/unrelated.py").write_text("EDITED = True\n")
    assert values_and_hits() == ["1", "7", "1", "1"]
    (tmp_path / "planners/constants.py").write_text("WEIGHT = 2\n")
    assert values_and_hits() == ["2", "7", "0", "1"]


def test_importing_planners_leaves_numbas_locators_as_they_were():
    program = (
        "from numba.core.caching import CacheImpl; before = [*CacheImpl._locator_classes]\n"
        "import planners.fuel; assert CacheImpl._locator_classes == before"
    )
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", program], check=True)


@pytest.mark.parametrize(
    "removal",
    [
        "sys.modules['numba.core.compiler_lock'] = None",
        "del numba.core.caching.CacheImpl._locator_classes",
        "del numba.core.caching.Cache._index_key",
        "del numba.core.cpu._options_mixin._nrt",
    ],
)
def test_without_numbas_private_names_kernels_run_on_stock_numba_and_are_never_stale(tmp_path, removal):
    write_packages(tmp_path)
    program = (
        f"import sys, numba.core.registry; numba.njit(lambda: 0)(); {removal}\n"
        "from cosim.outer import g; from planners.kernels import jit; jit.start_runtime()\n"
        "one = jit.inner_leaf(lambda: 1); print(g(), jit.leaf(lambda: one())(), len(g.signatures))"
    )
    done = subprocess.run([sys.executable, "-B", "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "1 1 1\n", done.stderr
    assert "Every process will compile anew" in done.stderr
    assert not list(tmp_path.rglob("*.nb[ci]"))


def test_processes_that_start_together_compile_a_kernel_only_once(tmp_path):
    write_packages(tmp_path)
    command = [sys.executable, "-c", "from cosim.outer import g; print(g(), len(g.stats.cache_misses))"]
    started = [subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(process.communicate()[0] for process in started) == ["1 0\n", "1 0\n", "1 1\n"]


def test_a_cached_kernel_that_was_cut_short_is_compiled_again(tmp_path):
    write_packages(tmp_path)
    command = [sys.executable, "-c", "from planners.inner import f; print(f(), len(f.stats.cache_misses))"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    subprocess.check_output(command, cwd=tmp_path, env=environment)
    (kept,) = (tmp_path / "kernels").rglob("*.nbc")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True) == "1 1\n"


def test_a_kernel_from_the_cache_loads_without_scipy_and_a_new_one_can_call_it(tmp_path):
    write_packages(tmp_path)
    searches = KERNEL.format(imports="import numpy as np", name="f", value="np.searchsorted(np.arange(5), 3)")
    (tmp_path / "planners/inner.py").write_text(searches)

    def printed(program):
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()

    first = "import sys; from planners.inner import f; print(f(), 'scipy.linalg' in sys.modules)"
    assert printed(first) == ["3", "True"]
    then = "from cosim.outer import g; print(g(), len(f.stats.cache_hits), len(g.stats.cache_misses))"
    assert printed(f"{first}; {then}") == ["3", "False", "3", "1", "1"]
