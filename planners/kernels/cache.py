"""Where compiled kernels are kept, and how that cache stays fresh. This uses numba's private interface.

A cached kernel holds a copy of every kernel and constant that it uses, but numba stamps it with its own file
alone. After an upgrade or an edit it would go on running the old code of the others. Here the stamp also
covers every file of ours that its file imports, directly or not. Other packages' kernels are left alone.

Processes that share the cache also share the work: one compiles a kernel, and the others wait for it.
"""

import gc
import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import caching, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from planners.kernels.linking import SelfContained

_PATIENCE_S = 120.0  # with another process that compiles the same kernel
_LAYOUT = 2  # of what `_Impl.reduce` keeps; the stamp of a kernel in a notebook does not cover this file
_ROOT = Path(__file__).parents[2]
_PACKAGES = ("planners", "cosim")
# Imports inside functions are passed over: a kernel cannot see them.
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@cache
def _read(path: Path, changed_ns: int) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the files of ours that it imports. The time only keys the cache."""
    source, modules = path.read_bytes(), []
    for parent, names, whole in _IMPORT.findall(source.decode("utf-8", "replace")):
        if (parent or whole).partition(".")[0] in _PACKAGES:
            modules += [parent or whole, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    stems = [_ROOT.joinpath(*module.split(".")) for module in modules]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return hashlib.sha256(source).digest(), frozenset(filter(Path.is_file, files))


@cache
def _stamp(path: Path, changed_ns: int) -> str:
    digests, waiting = {}, {path, Path(__file__)}
    while waiting:
        file = waiting.pop()
        digests[file], imported = _read(file, file.stat().st_mtime_ns)
        waiting |= imported - digests.keys()
    return hashlib.sha256(b"".join(digests[file] for file in sorted(digests))).hexdigest()


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    """Removed when the process ends."""
    return tempfile.TemporaryDirectory(prefix="cosim-kernels-")


class _ScratchLocator(caching.InTreeCacheLocator):
    """With a read-only install and no home, numba would refuse the import. Each process compiles anew."""

    def get_cache_path(self) -> str:
        return str(Path(_scratch().name, self.get_suitable_cache_subpath(self._py_file)))


class _Impl(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CacheImpl._locator_classes, _ScratchLocator)  # type: ignore[assignment]

    def reduce(self, compiled: Any) -> Any:
        """Without what makes loading slow. The namespaces of numba's own functions would import scipy."""
        (name, kind, (machine_code, bitcode)), *rest, spaces = super().reduce(compiled)
        module = compiled.library._get_module_for_linking()
        symbols = [
            one.name for one in (*module.functions, *module.global_variables) if not one.is_declaration
        ]
        spaces = [one for one in spaces if one.consts or not one.globals["__name__"].startswith("numba.")]
        code = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
        return (code, *rest, spaces), symbols, bitcode

    def rebuild(self, context: Any, kept: Any) -> Any:
        """The bitcode is parsed only if a new kernel calls this one."""
        payload, symbols, bitcode = kept
        context.codegen()._engine._defined_symbols.update(symbols)
        compiled = super().rebuild(context, payload)
        compiled.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return compiled


def start_runtime() -> None:
    """What the first kernel of a process would wait for."""
    rtsys.initialize(cpu_target.target_context)
    numba.typeof(np.empty(0))  # this imports masked arrays


class _Files:
    """One file for each signature, replaced whole. With numba's index, two writers can swap their code."""

    def __init__(self, stem: Path, stamp: object) -> None:
        self.stem, self._stamp = stem, (numba.__version__, _LAYOUT, stamp)

    def _path(self, key: object) -> Path:
        return Path(f"{self.stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}.nbc")

    def load(self, key: object) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._path(key).open("rb") as file:
            if pickle.load(file) == self._stamp and pickle.load(file) == key:
                return pickle.load(file)
        return None

    def holds(self, key: object) -> bool:
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._path(key).open("rb") as file:
            return pickle.load(file) == self._stamp
        return False

    def save(self, key: object, code: object) -> None:
        """A kernel that cannot be kept, as on a full disk, is compiled again the next time."""
        draft = Path(f"{self.stem}.{os.urandom(8).hex()}.tmp")
        with suppress(OSError):
            try:
                draft.write_bytes(b"".join(map(serialize.dumps, (self._stamp, key, code))))
                os.replace(draft, self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self.stem.parent.glob(f"{self.stem.name}.*.nbc"):
            path.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):
    _impl_class = _Impl

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        path = Path(function.__code__.co_filename)
        stamp = (
            _stamp(path, path.stat().st_mtime_ns) if path.is_file() else self._impl.locator.get_source_stamp()
        )
        self._cache_file = _Files(stem, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, and scipy with it. Machine code needs only this,
        as long as it hashes no text."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Where files cannot be locked, each process compiles for itself."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(f"{self._cache_file.stem}.lock", _PATIENCE_S))
            yield


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes so many objects that looking for garbage would slow it down."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _load_or_compile(kernel: Any, signature: Any) -> Any:
    with global_compiler_lock:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        key = kernel._cache._index_key(signature, kernel.targetctx.codegen())
        if arguments in kernel.overloads or kernel._cache._cache_file.holds(key):
            return type(kernel).compile(kernel, signature)
        with kernel._cache.reserved(), _collector_paused():
            return type(kernel).compile(kernel, signature)


def cached(function: Any, **options: Any) -> Any:
    """`numba.njit` with our cache."""
    kernel = numba.njit(pipeline_class=SelfContained, **options)(function)
    if hasattr(kernel, "py_func"):  # it has none under NUMBA_DISABLE_JIT
        kernel._cache, kernel.compile = _Cache(function), partial(_load_or_compile, kernel)
    return kernel


def check_numba() -> None:
    """Raise AttributeError now if numba lacks a private name that a kernel would need in its first call."""
    library = cpu_target.target_context.codegen().create_library("probe")
    for owner, names in (
        (_Cache(check_numba), ("_load_overload", "_index_key")),
        (library, ("_finalize_specific", "_final_module", "enable_object_caching")),
        (library, ("_get_module_for_linking", "codegen._engine._defined_symbols")),
        (cpu_target, ("options._nrt", "options.no_cfunc_wrapper")),
    ):
        attrgetter(*names)(owner)
