"""The second process of a first run compiles what the run would, and a warm run starts none."""

import subprocess
import sys

import numba
import psutil

from cosim.simulation.compile_ahead import compiling_ahead
from planners.glosa.advisor import Glosa

SIGNATURES = """
import sys, cosim
from planners.glosa.advisor.rehearsal import rehearse

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("planners.glosa")]
    kernels = [kernel for module in modules for kernel in vars(module).values() if hasattr(kernel, "py_func")]
    return {(kernel, signature) for kernel in kernels for signature in kernel.signatures}

rehearse()
rehearsed = signatures()
cosim.run("junction", share=0.5, out=sys.argv[1], sumo_options=["--end", "60"])
print(len(rehearsed), len(signatures() - rehearsed), "pandas" in sys.modules)
"""


def test_a_run_needs_no_kernel_of_glosa_that_the_rehearsal_lacks_and_no_pandas(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", SIGNATURES, tmp_path], text=True)
    rehearsed, lacking, has_pandas = printed.split()
    assert int(rehearsed) >= 2
    assert (lacking, has_pandas) == ("0", "False")


def test_the_second_process_starts_with_the_first_compiling_and_ends_with_the_run(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    before = set(psutil.Process().children())
    with compiling_ahead(Glosa()):
        assert set(psutil.Process().children()) <= before
        for _ in range(2):
            numba.njit("void()")(lambda: None)
        (started,) = set(psutil.Process().children()) - before
    assert not started.is_running()
