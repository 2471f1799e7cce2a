"""Flat monolayers, as on the two faces of a slab of water."""

import numpy as np

from . import box_faces
from .assignment import LOWER, UPPER, Assignment, Shape

_LEAST_ORDER = 0.45
"""The mean cos² to the normal. It is 1/3 for lipids that point anywhere."""
_WIDTH = 14.0
"""How far, in Å, a head may lie from its layer's mean height."""
_NARROWEST_GAP = 20.0
"""Between the tails of two layers. Closer ones are a bilayer that could not be made out."""


def find_monolayers(heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray) -> Assignment:
    """Each monolayer as a membrane with one leaflet: 1 if its heads point up along the box, else -1."""
    found = Assignment.empty(len(heads))
    axis, order = box_faces.best_aligned_axis(axes, vectors)
    inverse = np.linalg.inv(vectors)
    period = 1 / np.linalg.norm(inverse[:, axis])
    heights, lengths = (each @ inverse[:, axis] * period for each in (heads, axes))
    facing = {side: lengths * side > 0 for side in (UPPER, LOWER)}
    common = [side for side, own in facing.items() if own.mean() > 0.2]
    levels = {side: box_faces.circular_mean(heights[facing[side]], period) for side in common}
    if order < _LEAST_ORDER or not levels:
        return found
    if len(levels) == 2:
        between_heads = (levels[UPPER] - levels[LOWER]) % period
        if between_heads - 2 * np.abs(lengths).mean() < _NARROWEST_GAP:
            return found
    gaps = np.abs([box_faces.centered(heights - level, period) for level in levels.values()])
    for index, side in enumerate(levels):
        members = (gaps[index] < _WIDTH) & (gaps.argmin(axis=0) == index)
        is_layer = members[facing[side]].mean() > 0.85 and facing[side][members].mean() > 0.9
        if not (is_layer and box_faces.covers_the_face(heads[members], vectors, axis)):
            return Assignment.empty(len(heads))
        found.sides[members], found.nearby[members] = side, index
        found.shapes[index] = Shape(2, axis, 1.0, is_single=True)
    return found
