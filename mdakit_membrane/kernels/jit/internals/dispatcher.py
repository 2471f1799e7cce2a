"""What happens when Python calls a kernel that is not loaded yet: it is loaded, or compiled and saved.

numba's internals are checked twice. Importing this module fails if a name that it builds on has
gone. The rest is tried on a small function, but only once a kernel is missing from the cache, so
that a run with all its kernels cached never starts the compiler.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from mdakit_membrane.kernels.jit import cache as files
from mdakit_membrane.kernels.jit import fallback
from mdakit_membrane.kernels.jit.locks import locked

from . import machine_code
from .fingerprint import fingerprint

LEAF_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""No reference counting, and no entry for Python or C."""


def as_kernel(function: Callable, options: dict[str, Any]) -> Any:
    return _Kernel(function, options | {"no_cfunc_wrapper": True})


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"nopython": True})
        self.options, self.until_saved = options, ExitStack()
        self._cache = _KernelCache(self)  # where cache=True puts numba's own

    @cached_property
    def _as_helper(self) -> Any:
        options: dict[str, Any] = self.options | {"no_cpython_wrapper": True}
        return numba.njit(**options)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        """Compiled code calls a twin, which needs no entry for Python and no machine code."""
        return self._as_helper._numba_type_

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self.until_saved, _no_collection():
            return super().compile(sig)


class _KernelCache(NullCache):
    """One file for each set of argument types. A file that fails costs a compilation, never the run."""

    def __init__(self, kernel: _Kernel) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig)
        if (found := _load(path, target_context)) is not None:
            return found
        if not _internals_work():
            plain = fallback.as_kernel(self._kernel.py_func, self._kernel.options)
            self._kernel._cache = plain._cache
            return plain._cache.load_overload(sig, target_context)
        files.announce_compiling(path is not None)
        if path is not None:
            self._kernel.until_saved.enter_context(locked(path))
        return _load(path, target_context)  # which the lock's last holder may have written

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            if path := self._path(sig):
                files.write(path, machine_code.packed(cres))

    def _path(self, signature: Any) -> Path | None:
        with suppress(Exception):
            if (folder := files.cache_folder()) is not None:
                return Path(folder, _file_name(self._kernel, signature))
        return None


def _file_name(kernel: Any, signature: Any) -> str:
    arguments, result = sigutils.normalize_signature(signature)
    key = fingerprint(kernel, (*arguments, result)), _processor()
    return f"{kernel.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.nbc"


@cache
def _processor() -> tuple:
    return cpu_target.target_context.codegen().magic_tuple()


def _load(path: Path | None, target_context: Any) -> Any:
    with suppress(Exception):  # unpickling can raise an error of any kind
        if path is not None:
            return machine_code.loaded(files.read(path), target_context)
    return None


@contextmanager
def _no_collection() -> Iterator[None]:
    """numba makes millions of objects, which Python would search for garbage again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _internals_work() -> bool:
    """Whether a small function can be compiled, named, packed, loaded and called, as kernels are."""
    with suppress(Exception):
        trial: Any = numba.njit(lambda array: len(array))
        trial(np.zeros(7))
        ((signature, compiled),) = trial.overloads.items()
        _file_name(trial, signature)
        loaded = machine_code.loaded(machine_code.packed(compiled), cpu_target.target_context)
        return loaded.entry_point(np.zeros(7)) == 7
    return False


def _check_names() -> None:
    """Raise an error if numba lacks an option that we set, or would no longer call what we override."""
    for owner, names in [
        (cpu_target.options, LEAF_OPTIONS),
        (NullCache, ["load_overload", "save_overload"]),
        (numba.njit(lambda: None), ["_cache", "_numba_type_", "compile", "py_func"]),
    ]:
        for name in names:
            getattr(owner, name)
    as_kernel(lambda: None, {})


_check_names()
