"""The Voronoi cells and Delaunay triangles of a flat leaflet, in a periodic plane.

Points are (N, 3) with z = 0, and the box is (3, 3) with a third vector of zero. ``tessellate``
gives the cells, whose areas ``trace_cell.trace_cells`` sums.
"""

import math

import numpy as np

from mdakit_membrane.kernels.cell_list import (
    CellList,
    Found,
    make_cell_list,
    make_found,
    more_room,
    scan_plane,
)
from mdakit_membrane.kernels.cell_list_simd import nearest_in_plane
from mdakit_membrane.kernels.jit.decorators import kernel, leaf
from mdakit_membrane.kernels.threads import Share, in_shares, range_of
from mdakit_membrane.kernels.vectors import cross, dot, multiply, norm, row, set_row, unit

from .delaunay import enclosing_triangle
from .polygon import Cells
from .tessellation import cells_of


def _spacing(n_points: int, vectors: np.ndarray) -> float:
    """The square root of the area per point."""
    (a_x, a_y, _), (b_x, b_y, _), _ = vectors.tolist()
    return math.sqrt(abs(a_x * b_y - a_y * b_x) / max(n_points, 1))


@leaf
def _wider(radius: float, needed: float) -> float:
    """The radius of the next search: just over what is needed, but growing by steps."""
    return min(1.001 * needed, 1.6 * radius)


def tessellate(points: np.ndarray, vectors: np.ndarray) -> Cells:
    """The exactly periodic Voronoi cells of any number of points."""
    spacing = _spacing(len(points), vectors)
    return cells_of(points, np.empty((len(points), 0)), vectors, spacing, math.inf)


def nearest(
    points: np.ndarray, queries: np.ndarray, vectors: np.ndarray, limit: float = math.inf
) -> np.ndarray:
    """(Q,), the nearest point to each query, or -1 if there is none within ``limit``."""
    return nearest_in_plane(points, queries, vectors, _spacing(len(points), vectors), float(limit))


@leaf
def _locate_from(
    slot: int,
    stop: int,
    queries: CellList,
    grid: CellList,
    usual: float,
    found: Found,
    corners: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Locate the queries from ``slot`` to ``stop``. Returns the slot reached when room ran out."""
    radius = usual
    while slot < stop:
        count = scan_plane(grid, row(queries.points, slot), radius, found)
        if count < 0:
            break
        rows, shares, needed = enclosing_triangle(found, count, radius)
        if needed > radius:
            radius = _wider(radius, needed)
            continue
        set_row(weights, queries.order[slot], shares)
        for corner in range(3):
            corners[queries.order[slot], corner] = found.ids[rows[corner]]
        slot, radius = slot + 1, usual
    return slot


def locate(
    points: np.ndarray, queries: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The periodic Delaunay triangle around each query: (Q, 3) corners and barycentric weights."""
    corners, weights = np.empty((len(queries), 3), np.int64), np.empty((len(queries), 3))
    usual = 2.0 * _spacing(len(points), vectors)
    in_shares(len(queries), _locate, points, queries, vectors, usual, corners, weights)
    return corners, weights


@kernel
def _locate(
    points: np.ndarray,
    queries: np.ndarray,
    vectors: np.ndarray,
    usual: float,
    corners: np.ndarray,
    weights: np.ndarray,
    share: Share,
) -> None:
    grid, ordered = make_cell_list(points, vectors, usual), make_cell_list(queries, vectors, usual)
    found, (slot, stop) = make_found(256), range_of(share, len(queries))
    while True:
        slot = _locate_from(slot, stop, ordered, grid, usual, found, corners, weights)
        if slot == stop:
            return
        found = more_room(found)


@kernel
def interpolated(values: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(N,) values of the points, at the queries that ``locate`` placed among them."""
    blended = np.zeros(len(corners))
    for query in range(len(corners)):
        for corner in range(3):
            blended[query] += values[corners[query, corner]] * weights[query, corner]
    return blended


@kernel
def plane_of(vectors: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The plane of the two box vectors other than ``axis``.

    Returns its (3, 3) axes with the normal last, and, in those axes, its flat (3, 3) box and the
    (3,) box vector ``axis``.
    """
    a, b = row(vectors, (axis + 1) % 3), row(vectors, (axis + 2) % 3)
    normal = unit(cross(a, b))
    rotation = (unit(a), cross(normal, unit(a)), normal)
    axes, cell = np.empty((3, 3)), np.zeros((3, 3))
    for index in range(3):
        set_row(axes, index, rotation[index])
    cell[0, 0], cell[1, 0], cell[1, 1] = norm(a), dot(b, rotation[0]), dot(b, rotation[1])
    return axes, cell, np.array(multiply(rotation, row(vectors, axis)))


@kernel
def project(
    positions: np.ndarray, axes: np.ndarray, period: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """(N, 3) points in the plane and their (N,) heights, of the images nearest to ``level``.

    ``axes`` (3, 3) are the plane's own, with the normal last, and ``period`` is the cell vector
    that leaves the plane, in those axes. In a triclinic cell it moves a point sideways too.
    """
    points, heights = np.zeros((len(positions), 3)), np.empty(len(positions))
    for index in range(len(positions)):
        position = row(positions, index)
        height = dot(position, row(axes, 2))
        steps = np.rint((height - level) / period[2])
        points[index, 0] = dot(position, row(axes, 0)) - steps * period[0]
        points[index, 1] = dot(position, row(axes, 1)) - steps * period[1]
        heights[index] = height - steps * period[2]
    return points, heights


@kernel
def span_and_mean(values: np.ndarray) -> tuple[float, float]:
    """The maximum minus the minimum of (N,) values, and their mean."""
    low, high, total = math.inf, -math.inf, 0.0
    for value in values:
        low, high, total = min(low, value), max(high, value), total + value
    return high - low, total / len(values)


@kernel
def continuous_steps(cells: Cells, fractions: np.ndarray) -> np.ndarray:
    """Whole periods to add to (N,) fractional heights, so that the leaflet is whole along its normal.

    A breadth-first search over the cells' edges gives each site the image nearest to its
    neighbor's.
    """
    steps, queue = np.full(len(fractions), np.nan), np.zeros(len(fractions), np.int64)
    steps[0], n_queued = 0.0, 1
    for position in range(len(queue)):
        site = queue[position]
        for edge in range(cells.first[site], cells.first[site] + cells.n_edges[site]):
            other = cells.across[edge]
            if np.isnan(steps[other]):
                steps[other] = steps[site] + np.rint(fractions[site] - fractions[other])
                queue[n_queued], n_queued = other, n_queued + 1
    for site in range(len(steps)):
        if np.isnan(steps[site]):  # a twin that no edge leads to
            other = cells.across[cells.first[site]]
            steps[site] = steps[other] + np.rint(fractions[other] - fractions[site])
    return steps
