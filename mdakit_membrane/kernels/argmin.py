"""An argmin without branches, whose mispredictions would cost more than the geometry does.

An index rides in the last bits of a value, so a plain minimum carries it along. For a list of
a few dozen, values are then told apart down to 1e-14 relative.
"""

import numpy as np

from mdakit_membrane.kernels.jit import leaf

NONE = 1e300
"""Stands for "no candidate". Infinity cannot carry an index."""


@leaf
def index_mask(count: int) -> int:
    mask = 63
    while mask < count:
        mask = 2 * mask + 1
    return mask


@leaf
def lesser(least: float, value: float, index: int, mask: int) -> float:
    """The smaller of ``least`` and ``value``, which takes ``index`` with it."""
    tagged = np.int64((np.float64(value).view(np.int64) & ~mask) | index).view(np.float64)
    return tagged if tagged < least else least


@leaf
def index_of(least: float, mask: int) -> int:
    """The index that ``least`` carries, or -1 if there was no candidate."""
    return int(np.float64(least).view(np.int64) & mask) if least < 0.5 * NONE else -1
