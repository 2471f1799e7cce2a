"""The radius and the asphericity of vesicles, from their lipids' heads."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER, Assignment, Shape
from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.pbc import minimum_images

LABELS = {
    "radius": "Vesicle radius (Å)",
    "outer_radius": "Outer radius (Å)",
    "inner_radius": "Inner radius (Å)",
    "asphericity": "Asphericity",
}
VESICLE = np.dtype(
    [("frame", np.int64), ("membrane", np.int16), *((name, float) for name in LABELS)]
)
Heads = tuple[np.ndarray, np.ndarray]
"""Of all lipids: the first, and a bolalipid's second."""
_STEP = 30.0
"""In Å. Neighboring patches are nearer than this, and the midplanes of two bilayers are not."""


def is_vesicle(shape: Shape) -> bool:
    return shape.rank == 0 and shape.is_closed


def measure_vesicles(
    found: Assignment, heads: Heads, counts: np.ndarray, vectors: np.ndarray
) -> dict[int, tuple[float, ...]]:
    """The values of `LABELS` by membrane. ``counts`` flags the lipids whose heads are used."""
    sizes: dict[int, tuple[float, ...]] = {}
    for index, shape in found.shapes.items():
        if is_vesicle(shape) and found.patches is not None:
            lipids, points, sides = _in_leaflets(found, heads, counts & (found.nearby == index))
            if UPPER in sides and LOWER in sides:
                patches, of_head = np.unique(found.patches.nearest[lipids], return_inverse=True)
                centers = _in_one_piece(found.patches.centers[patches].astype(float), vectors)[
                    of_head
                ]
                sizes[index] = _size_and_shape(
                    centers + minimum_images(points - centers, vectors), sides
                )
    return sizes


def _in_leaflets(found: Assignment, heads: Heads, is_member: np.ndarray) -> tuple[np.ndarray, ...]:
    """The lipid, the position and the leaflet of each head that is in one."""
    parts = []
    for points, sides in zip(heads, (found.sides, found.far_sides), strict=True):
        if sides is not None:
            lipids = np.flatnonzero(is_member & (sides != 0))
            parts.append((lipids, points[lipids], sides[lipids]))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def _size_and_shape(heads: np.ndarray, sides: np.ndarray) -> tuple[float, float, float, float]:
    """The values of `LABELS`, from heads that are in one piece."""
    offsets = heads - heads.mean(axis=0)
    distances = np.linalg.norm(offsets, axis=1)
    outer, inner = (float(distances[sides == side].mean()) for side in (UPPER, LOWER))
    moments = np.linalg.eigvalsh(offsets.T @ offsets)
    asphericity = 1.5 * np.sum((moments - moments.mean()) ** 2) / moments.sum() ** 2
    return (outer + inner) / 2, outer, inner, float(asphericity)


def _in_one_piece(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Grown from neighbor to neighbor, as a vesicle is often wider than half its box."""
    whole, is_placed, front = points.copy(), np.arange(len(points)) == 0, np.array([0])
    reach = _STEP
    while len(left := np.flatnonzero(~is_placed)):
        index, offsets = nearest_points(points[front], points[left], vectors, _STEP, reach)
        if (is_near := index >= 0).any():
            whole[left[is_near]] = whole[front[index[is_near]]] - offsets[is_near]
            front, reach = left[is_near], _STEP
            is_placed[front] = True
        else:  # an island, as within a ring of protein
            front, reach = np.flatnonzero(is_placed), 1.2 * reach
    return whole
