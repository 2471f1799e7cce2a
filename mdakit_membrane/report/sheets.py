"""One leaflet as the page gets it: rounded points, whose cells the browser works out."""

from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.geometry.surfaces.flat import FlatSurface
from mdakit_membrane.geometry.surfaces.for_drawing import Flattened, flattened
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.kernels.voronoi2d.planar import tessellate
from mdakit_membrane.kernels.voronoi2d.polygon import contacts

USUAL_PRECISION, FINEST_PRECISION = 1000, 10_000
"""Of an XTC file, in steps per nm."""
_FINE = 2**18
"""Steps along a cell vector. Points on the same one count as coinciding."""
_SHORTEST_EDGE = 1e-5
"""In Å. A shorter one is that of rounded points on one circle, and makes no neighbor."""


class Sheet(NamedTuple):
    header: dict[str, Any]
    steps: np.ndarray
    """(N, 2), whole steps along the two cell vectors, or those of an XTC file if there is a ``precision``."""
    owners: np.ndarray
    """(N,): a lipid, or -1 less the group of a protein atom."""
    solid: np.ndarray
    """The (N,) heights of a flat leaflet, or the (N, 3) points of a curved one."""
    corrections: np.ndarray
    """(C, 2) pairs of lipids that are neighbors in the drawing or in the analysis, but not in both."""


def sheets_of(leaflets: list[Leaflet], resolution: float, most_precision: float) -> list[Sheet]:
    """Points are rounded to ``resolution`` Å, unless an XTC file of up to that precision has done so."""
    return [
        _sheet(leaflet, flat, resolution, most_precision)
        for leaflet, flat in zip(leaflets, flattened(leaflets), strict=True)
    ]


def _sheet(leaflet: Leaflet, flat: Flattened, resolution: float, most_precision: float) -> Sheet:
    is_flat = isinstance(leaflet.surface, FlatSurface)
    flat = flat._replace(points=np.ascontiguousarray(flat.points))
    layout: dict[str, Any]
    if (
        is_flat
        and 0 < (precision := _xtc_precision(flat.points)) <= most_precision
        and _are_apart(flat)
    ):
        # The browser works out the very cells of the analysis, so nothing needs correcting.
        steps, corrections = np.rint(flat.points * (precision / 10)), np.empty((0, 2), int)
        layout = {"precision": precision, "shortestEdge": leaflet.resolution}
    else:
        n_steps = np.ceil(np.linalg.norm(flat.cell, axis=1) / resolution).astype(int)
        steps = _distinct(
            np.rint(flat.points @ np.linalg.inv(flat.cell) * n_steps).astype(int), n_steps
        )
        corrections = _corrections(leaflet, steps / n_steps, flat.cell)
        layout = {"nSteps": n_steps, "shortestEdge": _SHORTEST_EDGE}
    header = {
        "membrane": leaflet.membrane,
        "side": leaflet.side,
        "name": leaflet.name,
        "view": flat.view,
        "isFlat": is_flat,
        "hasMargin": flat.has_margin,
        "cell": flat.cell.ravel(),
        "nPoints": len(steps),
        "nCorrections": len(corrections),
    }
    if flat.rim:
        header["rim"] = flat.rim
    owners = np.append(leaflet.owners, -1 - leaflet.groups)
    solid = flat.solid[:, 2] if is_flat else flat.solid
    return Sheet(header | layout, steps, owners, solid, corrections)


def _xtc_precision(points: np.ndarray) -> float:
    """The steps per nm from which an XTC reader gets these points to the last bit, or else 0."""
    finest = np.rint(points[:16] * (FINEST_PRECISION / 10)).astype(int)
    precision = FINEST_PRECISION / max(1, int(np.gcd.reduce(finest, axis=None)))
    steps = np.rint(points * (precision / 10)).astype(np.float32)
    read = steps * np.float32(1 / precision) * np.float32(10)
    return precision if (read == points.astype(np.float32)).all() else 0


def _are_apart(flat: Flattened) -> bool:
    """Whether no two points coincide, as such points would have no cells in the browser."""
    u, v = np.rint(np.linalg.inv(flat.cell).T * _FINE @ flat.points.T).astype(int) & (_FINE - 1)
    places = np.sort(u * _FINE + v)
    return bool((places[1:] != places[:-1]).all())


def _corrections(leaflet: Leaflet, fractions: np.ndarray, cell: np.ndarray) -> np.ndarray:
    vectors = np.zeros((3, 3))
    vectors[:2, :2] = cell
    cells = tessellate(fractions @ vectors[:2], vectors)
    size = leaflet.owners[-1] + 1
    drawn, true = (
        pairs[pairs[:, 0] < pairs[:, 1]] @ (size, 1)
        for pairs in (contacts(cells, leaflet.owners, _SHORTEST_EDGE, False), leaflet.contacts)
    )
    return np.column_stack(np.divmod(np.setxor1d(drawn, true, assume_unique=True), size))


def _distinct(steps: np.ndarray, n_steps: np.ndarray) -> np.ndarray:
    """Grid positions wrapped into the cell, with those that coincide moved apart."""
    while True:
        steps %= n_steps
        repeats = np.ones(len(steps), bool)
        repeats[np.unique(steps @ (n_steps[1], 1), return_index=True)[1]] = False
        if not repeats.any():
            return steps
        order = np.arange(np.count_nonzero(repeats))
        steps[repeats] += np.column_stack([np.ones_like(order), order % 2])
