"""What happens when Python calls a kernel that is not loaded yet."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from mdakit_membrane.kernels.cache import KernelCache, cache_folder
from mdakit_membrane.kernels.claims import claimed


def as_kernel(function: Callable, options: dict[str, Any]) -> Any:
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    options = options | {"nopython": True}
    return _Kernel(function, locals={}, targetoptions=options, pipeline_class=_Pipeline)


class _Kernel(CPUDispatcher):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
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
        with ExitStack() as stack:
            stack.enter_context(_no_collection())
            if _can_link_once():
                stack.enter_context(_linked_once())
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


def _linked_once() -> Any:
    from mdakit_membrane.kernels.linking import linked_once  # another numba may lack its imports

    return linked_once(cpu_target.target_context.codegen())


@cache
def _can_link_once() -> bool:
    """If numba's internals have changed, kernels compile in its own, slower way."""
    try:
        with _linked_once():
            double = numba.njit(no_cpython_wrapper=True)(lambda x: 2 * x)
            return numba.njit(no_cfunc_wrapper=True)(lambda x: double(x) + 1)(3) == 7
    except Exception:
        return False
