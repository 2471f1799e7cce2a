"""Union-find, for connected components."""

import numpy as np

from .jit.decorators import leaf


@leaf
def root_of(parents: np.ndarray, item: int) -> int:
    """The root of an item's tree in ``parents`` (N,). It halves the path to it on the way."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item
