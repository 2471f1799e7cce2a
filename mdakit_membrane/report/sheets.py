"""One leaflet as the page gets it: rounded points, whose cells the browser works out."""

from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.geometry.flat_surface import FlatSurface
from mdakit_membrane.geometry.flattening import flattened
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.kernels.planar import tessellate
from mdakit_membrane.kernels.polygon import contacts

SHORTEST_EDGE = 1e-5
"""In Å. A shorter one is that of rounded points on one circle, and makes no neighbor."""


class Sheet(NamedTuple):
    header: dict[str, Any]
    steps: np.ndarray
    """(N, 2), whole steps along the two cell vectors."""
    owners: np.ndarray
    """(N,): a lipid, or -1 less the group of a protein atom."""
    solid: np.ndarray
    """The (N,) heights of a flat leaflet, or the (N, 3) points of a curved one."""
    corrections: np.ndarray
    """(C, 2) pairs of lipids that are neighbors in the drawing or in the analysis, but not in both."""


def sheet_of(leaflet: Leaflet, resolution: float) -> Sheet:
    flat, is_flat = flattened(leaflet), isinstance(leaflet.surface, FlatSurface)
    n_steps = np.ceil(np.linalg.norm(flat.cell, axis=1) / resolution).astype(int)
    steps = _distinct(
        np.rint(flat.points @ np.linalg.inv(flat.cell) * n_steps).astype(int), n_steps
    )
    vectors = np.pad(flat.cell, (0, 1))
    cells = tessellate(steps / n_steps @ vectors[:2], vectors)
    size = leaflet.owners[-1] + 1
    drawn, true = (
        pairs[pairs[:, 0] < pairs[:, 1]] @ (size, 1)
        for pairs in (contacts(cells, leaflet.owners, SHORTEST_EDGE, False), leaflet.contacts)
    )
    corrections = np.column_stack(np.divmod(np.setxor1d(drawn, true, assume_unique=True), size))
    header = {
        "membrane": leaflet.membrane,
        "side": leaflet.side,
        "name": leaflet.name,
        "view": flat.view,
        "isFlat": is_flat,
        "hasMargin": flat.has_margin,
        "cell": flat.cell.ravel(),
        "nSteps": n_steps,
        "reach": cells.reach.max(),
        "nPoints": len(steps),
        "nCorrections": len(corrections),
    }
    owners = np.append(leaflet.owners, -1 - leaflet.groups)
    return Sheet(header, steps, owners, flat.solid[:, 2] if is_flat else flat.solid, corrections)


def _distinct(steps: np.ndarray, n_steps: np.ndarray) -> np.ndarray:
    """Within the cell, with points that coincide moved apart."""
    while True:
        steps %= n_steps
        repeats = np.ones(len(steps), bool)
        repeats[np.unique(steps @ (n_steps[1], 1), return_index=True)[1]] = False
        if not repeats.any():
            return steps
        order = np.arange(np.count_nonzero(repeats))
        steps[repeats] += np.column_stack([np.ones_like(order), order % 2])
