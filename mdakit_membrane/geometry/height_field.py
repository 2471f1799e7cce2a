"""Whether one frame's heads form a single height over each place of the plane."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.analyses.surface.height_map import cell_areas
from mdakit_membrane.analyses.surface.periodic_grid import LIPID_WIDTH, PeriodicGrid
from mdakit_membrane.errors import MembraneError

_FAR = 15.0
"""Å from the fitted surface. Thermal motion takes no head that far."""
_THICKEST = 8.0
_STEEPEST = 3.0
"""Area over projected area, which is a slope of 70°. The fit rounds an overhang to about that."""


class Snapshot(NamedTuple):
    is_layered: bool
    """Many heads lie far above or below the best surface."""
    is_blurred: bool
    """The heads form a thick slab, or a wall."""
    stretch: float
    """The area over its projection, where there are heads."""


def examine(places: np.ndarray, heights: np.ndarray, cell: np.ndarray) -> Snapshot:
    """Judge heads at (N, 2) fractional places, whatever cell width the user chose."""
    grid, heights = PeriodicGrid(cell, LIPID_WIDTH), heights - heights.mean()
    sums, shape = grid.blank(), np.array(grid.shape)
    grid.add(sums, places, heights, np.arange(len(heights)))
    fitted, indices = grid.fit(sums[0], cell, precision=2e-3), (places % 1 * shape).T
    misses = np.abs(heights - _between_nodes(fitted, indices))
    steps = cell / shape[:, None]
    stretches = cell_areas(fitted, steps, periodic=True) / abs(np.linalg.det(steps))
    at_heads = stretches[tuple(indices.astype(int) % shape[:, None])]
    tolerated = np.clip(0.02 * len(heights), 5, 30)
    return Snapshot(
        is_layered=bool(np.sum(misses > _FAR) > tolerated),
        is_blurred=bool(
            np.sqrt(np.mean(misses**2)) > _THICKEST or np.sum(at_heads > _STEEPEST) > tolerated
        ),
        stretch=float(1 / np.mean(1 / at_heads)),
    )


def _between_nodes(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Bilinear values of a periodic grid at (2, N) indices. Importing scipy's takes far longer."""
    (u, v), (i, j) = indices % 1, indices.astype(int)
    padded = np.pad(values, (0, 2), mode="wrap")
    near, far = ((1 - v) * padded[row, j] + v * padded[row, j + 1] for row in (i, i + 1))
    return (1 - u) * near + u * far


def not_a_height_field(cause: str) -> MembraneError:
    return MembraneError(
        f"{cause}, so it has no single height over each place of the box: "
        "use VoronoiAPL, which measures membranes of any shape."
    )
