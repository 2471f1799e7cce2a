"""An argmin that compiles to vector instructions, with no branch to mispredict.

An index rides in the last bits of a value, so a plain minimum carries it along. In a list of
a few dozen, values are still told apart to 1e-14 relative.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from mdakit_membrane.kernels.jit.decorators import leaf

NONE = 1e300
"""The value of an entry that is no candidate. Infinity could not carry an index."""
BLOCK = 16
"""Lists are padded to a multiple of this, which one turn of the vector loop takes."""


@intrinsic
def _minnum(_: Any, a: Any, b: Any) -> Any:
    """The one form of a minimum that LLVM will vectorize: its own, with NaN ruled out."""

    def generate(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, double])
        function = builder.module.declare_intrinsic("llvm.minnum", [double], kind)
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return numba.float64(numba.float64, numba.float64), generate


_minimum: Any = min if vars(numba.config)["DISABLE_JIT"] else _minnum


@leaf
def index_mask(count: int) -> int:
    mask = 63
    while mask < count:
        mask = 2 * mask + 1
    return mask


@leaf
def lesser(least: float, value: float, index: int, mask: int) -> float:
    """The smaller of ``least`` and the finite ``value``, which takes ``index`` with it."""
    bits = (np.float64(value).view(np.int64) & ~mask) | np.int64(index)
    return _minimum(least, np.int64(bits).view(np.float64))


@leaf
def index_of(least: float, mask: int) -> int:
    """The index that ``least`` carries, or -1 if there was no candidate."""
    return int(np.float64(least).view(np.int64) & mask) if least < 0.5 * NONE else -1
