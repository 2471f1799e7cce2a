"""What happens when Python calls a kernel that is not loaded yet."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from mdakit_membrane.kernels.jit.cache import KernelCache, cache_folder
from mdakit_membrane.kernels.jit.locks import claimed


def as_kernel(function: Callable, options: dict[str, Any]) -> Any:
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    return _Kernel(function, {}, options | {"nopython": True})


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable, types: dict, options: dict) -> None:
        super().__init__(function, types, options, pipeline_class=_Pipeline)
        self._cache = KernelCache(self, self._on_miss)  # where cache=True puts numba's own
        self._until_saved = ExitStack()

    @cached_property
    def _as_helper(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, locals={}, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        """Compiled code calls a twin, which needs no entry for Python and no machine code."""
        return self._as_helper._numba_type_

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self._until_saved:
            return super().compile(sig)

    def _on_miss(self, path: Path | None) -> None:
        _announce()
        if path is not None:
            self._until_saved.enter_context(claimed(path))


@cache
def _announce() -> None:
    after = (
        "They are kept for later runs."
        if cache_folder()
        else "Set NUMBA_CACHE_DIR to a folder that you can write to, to keep them."
    )
    print(f"Compiling kernels, which takes up to a minute. {after}", file=sys.stderr)


class _Pipeline(Compiler):
    def compile_extra(self, func: Callable) -> Any:
        with _no_collection(), _quickly() if _can_be_quick() else nullcontext():
            return super().compile_extra(func)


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


@contextmanager
def _quickly() -> Iterator[None]:
    # Another numba may lack what these import.
    from mdakit_membrane.kernels.jit.linking import linked_once
    from mdakit_membrane.kernels.jit.shortcuts import shortcuts

    with linked_once(cpu_target.target_context.codegen()), shortcuts():
        yield


@cache
def _can_be_quick() -> bool:
    """If numba's internals have changed, kernels compile in its own, slower way."""
    try:
        with _quickly():
            as_helper: dict[str, Any] = {"no_cpython_wrapper": True}
            same = numba.njit(**as_helper)(lambda array: array)
            return numba.njit(lambda array: len(same(array)))(np.zeros(7)) == 7
    except Exception:
        return False
