"""How kernels are compiled: on first use, and cached on disk."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable)

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python may call."""
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def leaf(function: _Function) -> _Function:
    """Compile a helper for other kernels that neither allocates nor returns an array.

    Such a helper needs no reference counting, which costs more than a short body does.
    """
    options = _OPTIONS | {"cache": False, "_nrt": False, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """Paste a short helper that does return arrays into its callers, for the same reason."""
    return cast(_Function, numba.njit(inline="always")(function))
