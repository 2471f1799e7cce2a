"""A flat bilayer whose lipids are too far apart to form patches, as in a hand-built lattice."""

import numpy as np

from mdakit_membrane.geometry.leaflets import box_faces
from mdakit_membrane.geometry.leaflets.assignment import Assignment, Shape
from mdakit_membrane.geometry.leaflets.kernels.patches import (
    MIN_ORDER,
    RADIUS,
    Patches,
    sides_of_patches,
)

_SPARSE_MEMBERS = 28
"""Lipids in a patch at twice the usual area per lipid."""
_WIDEST_GAP = 30.0
"""Between the tails of the two leaflets, in Å. Beyond it they are two monolayers."""
_LAYER_WIDTH = 8.0


def sparse_slab(
    heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray, mean_members: float, has_pieces: bool
) -> Assignment | None:
    """One bilayer across the box, if the lipids form two opposed layers that spread over it."""
    axis, order = box_faces.best_aligned_axis(axes, vectors)
    normal, period = box_faces.face_normal(vectors, axis)
    if_spread = 1 + len(heads) * np.pi * RADIUS**2 * period / abs(np.linalg.det(vectors))
    if order < MIN_ORDER or mean_members > 2 * if_spread + 4:
        return None
    heights, lengths = heads @ normal, axes @ normal
    up = lengths > 0
    if up.all() or not up.any() or (has_pieces and mean_members > _SPARSE_MEMBERS):
        return None
    top = box_faces.circular_mean(heights[up], period)
    bottom = box_faces.circular_mean(heights[~up], period)
    half = (top - bottom) % period / 2
    heights = box_faces.centered(heights - bottom - half, period)
    in_layer = np.abs(heights - np.sign(lengths) * half) < _LAYER_WIDTH
    gap = 2 * half - lengths[up].mean() + lengths[~up].mean()
    if in_layer.mean() < 0.75 or not -half < gap < _WIDEST_GAP:
        return None
    tips = np.outer(heights - lengths, normal)
    plane = (np.zeros((1, 3)), np.array([normal]), np.array([half]), np.array([order]))
    patch = Patches(*plane, np.zeros(len(heads), np.int64), tips, mean_members)
    sides = sides_of_patches(patch, axes)
    return Assignment(sides, np.zeros(len(heads), np.int16), {0: Shape(2, axis, 1.0)}, patch)
