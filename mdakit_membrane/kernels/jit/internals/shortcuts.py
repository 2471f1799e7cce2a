"""Work that numba is spared while it compiles a kernel. None of it would reach the machine code."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from llvmlite.binding import ffi
from numba.core import config, types
from numba.core.lowering import BaseLower
from numba.core.runtime.context import NRTContext

_get_meminfos = NRTContext.get_meminfos


def _counted_parts(self: Any, builder: Any, kind: Any, value: Any) -> list:
    """numba would take each array apart, down to its strides, to find its one reference count."""
    if type(kind) is not types.Array:
        return _get_meminfos(self, builder, kind, value)
    model = self._context.data_model_manager[kind]
    return [(model.get_type("meminfo"), model.get(builder, value, "meminfo"))]


@contextmanager
def shortcuts() -> Iterator[None]:
    """The caller holds numba's lock, so no other function is compiled meanwhile."""
    replacements = [
        (NRTContext, "get_meminfos", _counted_parts),
        (BaseLower, "create_cfunc_wrapper", lambda _: None),  # an entry for C, to numpy's functions
        (config, "reload_config", lambda: None),  # the environment, read again for each helper
        (ffi.lib._lock, "_cblist", []),  # timers around every call to LLVM
    ]
    with ExitStack() as stack:
        for owner, name, replacement in replacements:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, replacement)
        yield
