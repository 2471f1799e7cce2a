"""Two monolayers with oil between their tails, as a layer or a lens. They are one membrane."""

import numpy as np

from . import box_faces
from .assignment import LOWER, UPPER, Assignment, Shape
from .kernels.clusters import clusters

_LEAST_ORDER = 0.56
"""The mean cos² to the normal. It is 1/2 around the water channels of a hexagonal phase."""
_STEP = 15.0
"""Heads this close, in Å, are of one monolayer."""
_SLICE = 4.0
"""Half the width, in Å, of the slices whose atoms are counted."""
_LEAST_FILLING = 0.2
"""Atoms in the middle over those among the tails. A vapor has far fewer."""
_PIXEL = 24.0


def find_trilayer(
    heads: np.ndarray, axes: np.ndarray, positions: np.ndarray, vectors: np.ndarray
) -> Assignment | None:
    """The leaflets of two monolayers around oil, or None.

    ``heads`` and ``axes`` are of the lipids that are no oil. The oil is any matter in ``positions``
    between their tails.
    """
    axis, order = box_faces.best_aligned_axis(axes, vectors)
    normal, period = box_faces.face_normal(vectors, axis)
    lengths = axes @ normal
    up = lengths > 0
    if order < _LEAST_ORDER or not 0.2 < up.mean() < 0.8:
        return None
    waists = heads @ normal - lengths / 2
    top = box_faces.circular_mean(waists[up], period)
    bottom = box_faces.circular_mean(waists[~up], period)
    half = (top - bottom) % period / 2
    middle = bottom + half
    from_middle = np.abs(box_faces.centered(positions @ normal - middle, period))
    among_tails = np.sum(np.abs(from_middle - half) < _SLICE) / 2
    if np.sum(from_middle < _SLICE) < _LEAST_FILLING * among_tails:
        return None
    waists = box_faces.centered(waists - middle, period)
    heights = waists + lengths / 2
    sides, flatness = np.zeros(len(heads), np.int8), []
    for side in (UPPER, LOWER):
        facing = lengths * side > 0
        members = _largest_sheet(heads, np.flatnonzero(waists * side > 0), vectors)
        is_layer = np.sum(facing[members]) > 0.85 * max(np.sum(facing), len(members))
        if not (is_layer and box_faces.covers_the_face(heads[members], vectors, axis)):
            return None
        sides[members] = side
        flatness.append(_flatness(heads[members], heights[members], vectors, axis))
    shape = Shape(2, axis, float(np.mean(flatness)))
    return Assignment(sides, np.zeros(len(heads), np.int16), {0: shape})


def _largest_sheet(heads: np.ndarray, rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The largest cluster among ``rows``, which leaves out lipids adrift in the oil or the solvent."""
    labels = clusters(heads[rows], vectors, _STEP)
    return rows[labels == np.bincount(labels, minlength=1).argmax()]


def _flatness(heads: np.ndarray, heights: np.ndarray, vectors: np.ndarray, axis: int) -> float:
    """The projected area over the true one, from the slopes between the mean heights of pixels."""
    pixels, shape = box_faces.pixels_of(heads, vectors, axis, _PIXEL)
    counts = np.bincount(pixels, minlength=shape.prod())
    sums = np.bincount(pixels, heights, shape.prod())
    means = (sums / np.where(counts, counts, np.nan)).reshape(shape)
    rises = np.column_stack([(np.roll(means, -1, along) - means).ravel() for along in (0, 1)])
    steps = np.delete(vectors, axis, 0) / shape[:, None]
    slopes = np.nan_to_num(rises) @ np.linalg.pinv(steps).T
    return float(1 / np.sqrt(1 + np.sum(slopes**2, axis=1)).mean())
