"""The radius and the asphericity of vesicles, from their lipids' heads."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER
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
_STEP = 30.0
"""In Å. Neighboring patches are nearer than this, and the midplanes of two bilayers are not."""


def measure_vesicles(membrane: Membrane, counts: np.ndarray) -> list[tuple]:
    """A row of `VESICLE` for each in the frame. ``counts`` flags the lipids whose heads are used."""
    found, rows = membrane.assignment, []
    for index, shape in found.shapes.items():
        if shape.rank == 0 and shape.is_closed and found.patches is not None:
            heads, sides = _whole_heads(membrane, counts & (found.nearby == index))
            if UPPER in sides and LOWER in sides:
                rows.append((membrane.frame.number, index, *size_and_shape(heads, sides)))
    return rows


def size_and_shape(heads: np.ndarray, sides: np.ndarray) -> tuple[float, float, float, float]:
    """The values of `LABELS`, from heads that are in one piece."""
    offsets = heads - heads.mean(axis=0)
    distances = np.linalg.norm(offsets, axis=1)
    outer, inner = (float(distances[sides == side].mean()) for side in (UPPER, LOWER))
    moments = np.linalg.eigvalsh(offsets.T @ offsets)
    asphericity = 1.5 * np.sum((moments - moments.mean()) ** 2) / moments.sum() ** 2
    return (outer + inner) / 2, outer, inner, float(asphericity)


def _whole_heads(membrane: Membrane, is_member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those in a leaflet, each beside its lipid's patch of midplane; and their leaflets."""
    found, everyone = membrane.assignment, membrane.of_all_lipids
    assert found.patches is not None
    lipids = np.flatnonzero(is_member & (found.sides != 0))
    heads, sides = everyone.heads[lipids], found.sides[lipids]
    if found.far_sides is not None:
        far = np.flatnonzero(is_member & (found.far_sides != 0))
        heads, sides = (
            np.vstack([heads, everyone.far_heads[far]]),
            np.append(sides, found.far_sides[far]),
        )
        lipids = np.append(lipids, far)
    if not len(lipids):
        return heads, sides
    patches, of_head = np.unique(found.patches.nearest[lipids], return_inverse=True)
    vectors = membrane.frame.cell.vectors
    centers = _in_one_piece(found.patches.centers[patches].astype(float), vectors)[of_head]
    return centers + minimum_images(heads - centers, vectors), sides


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
