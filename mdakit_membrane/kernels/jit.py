"""How kernels are compiled: on first use, and cached on disk."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from mdakit_membrane.kernels.cache import KernelCache, cache_folder

_Function = TypeVar("_Function", bound=Callable)

_ALL: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"contract"},
}
_LEAF = _ALL | {"_nrt": False, "no_cpython_wrapper": True}

signed: Callable[[Any], Any] = np.int64
"""Also keeps numba from compiling a helper once more for a constant argument."""
unsigned: Callable[[Any], Any] = np.uint64
"""As an index, it spares numba its test for a negative one."""


class _Notice(event.Listener):
    """Says once that kernels are compiling. Loading them from the cache is no such event."""

    is_due = True

    def on_start(self, started: event.Event) -> None:
        if self.is_due and started.data["dispatcher"].__module__.startswith(__package__):
            self.is_due = False
            after = (
                "They are kept for later runs."
                if cache_folder()
                else "Set NUMBA_CACHE_DIR to a folder that you can write to, to keep them."
            )
            print(f"Compiling kernels, which takes up to a minute. {after}", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())


def _compiled(function: _Function, **options: Any) -> _Function:
    compiled: Any = numba.njit(**options)(function)
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile a function that Python may call."""
    compiled: Any = _compiled(function, **_ALL)
    if compiled is not function:  # as it is with NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(compiled)  # as cache=True does, which takes no class of ours
    return compiled


def leaf(function: _Function) -> _Function:
    """Compile a helper for other kernels that neither allocates nor returns an array.

    Such a helper needs no reference counting, which costs more than a short body does.
    """
    return _compiled(function, **_LEAF)


def hot_leaf(function: _Function) -> _Function:
    """A ``leaf`` that is always merged into its callers, as its arguments cost more than its body."""
    return _compiled(function, forceinline=True, **_LEAF)


def summing_leaf(function: _Function) -> _Function:
    """A ``leaf`` whose sums may be taken in any order, so that they use vector instructions."""
    return _compiled(function, **_LEAF | {"fastmath": {"reassoc", "contract", "nsz", "nnan"}})


def inlined(function: _Function) -> _Function:
    """Paste a short helper that does return arrays into its callers, to spare their counting."""
    return _compiled(function, inline="always")
