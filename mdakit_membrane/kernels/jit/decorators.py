"""The decorators that compile a function on its first use.

``kernel`` is for what Python calls, and is cached on disk. The others are for helpers, which are
compiled into the kernels that call them. With ``NUMBA_DISABLE_JIT=1`` all leave plain Python.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from .cache import cache_folder

try:
    from .internals.dispatcher import LEAF_OPTIONS, as_kernel
except Exception:  # numba's internals have moved, which can raise an error of any kind
    from .fallback import LEAF_OPTIONS, as_kernel

_Function = TypeVar("_Function", bound=Callable)

_ALL: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "forceinline": False,  # or a helper takes after whichever caller is compiled first
}
_LEAF = _ALL | LEAF_OPTIONS

signed: Callable[[Any], Any] = np.int64
"""A cast to int64. It also keeps numba from compiling a helper once more for a constant argument."""
unsigned: Callable[[Any], Any] = np.uint64
"""A cast to uint64. As an index, it spares numba its test for a negative one."""


def _compiled(function: _Function, **options: Any) -> _Function:
    compiled: Any = numba.njit(**options)(function)
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile a function that Python may call."""
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    cache_folder()  # warns of an unsafe folder now, and not in the middle of a run
    compiled: Any = as_kernel(function, _ALL)
    return compiled


def leaf(function: _Function) -> _Function:
    """Compile a helper for other kernels that neither allocates nor returns an array.

    Such a helper needs no reference counting, which costs more than a short body does.
    """
    return _compiled(function, **_LEAF)


def hot_leaf(function: _Function) -> _Function:
    """A ``leaf`` that is always merged into its callers, as its arguments cost more than its body."""
    return _compiled(function, **_LEAF | {"forceinline": True})


def summing_leaf(function: _Function) -> _Function:
    """A ``leaf`` whose sums may be taken in any order, so that they use vector instructions."""
    return _compiled(function, **_LEAF | {"fastmath": {"reassoc", "contract", "nsz", "nnan"}})


def inlined(function: _Function) -> _Function:
    """Paste a short helper that returns arrays into its callers, to spare the reference counting."""
    return _compiled(function, inline="always")
