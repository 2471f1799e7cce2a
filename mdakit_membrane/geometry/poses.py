"""Molecules made whole and put beside each other, for a picture."""

import numpy as np

from mdakit_membrane.kernels.pbc import shortest_images

_MOST_POINTS = 400
"""Of each molecule, in the search for the image that comes closest."""


def unbroken(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each atom at its image nearest to the atom before."""
    points = points.astype(float)
    steps = shortest_images(np.diff(points, axis=0, prepend=points[:1]), vectors)
    return points[0] + steps.cumsum(axis=0)


def beside(points: np.ndarray, anchor: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The periodic image of a whole molecule that comes closest to ``anchor``."""
    own, other = (each[:: 1 + len(each) // _MOST_POINTS] for each in (points, anchor))
    offsets = (own[:, None] - other).reshape(-1, 3)
    images = shortest_images(offsets, vectors)
    closest = np.argmin(np.einsum("ij,ij->i", images, images))
    return points + images[closest] - offsets[closest]


def gathered(points: np.ndarray, chains: np.ndarray, first: int, vectors: np.ndarray) -> np.ndarray:
    """Whole chains, each beside those before it, from the chain ``first``. ``chains`` is by atom."""
    whole, is_placed = np.empty(points.shape), chains == first
    whole[is_placed] = unbroken(points[is_placed], vectors)
    for chain in np.unique(chains[~is_placed]):
        own = chains == chain
        whole[own] = beside(unbroken(points[own], vectors), whole[is_placed], vectors)
        is_placed |= own
    return whole
