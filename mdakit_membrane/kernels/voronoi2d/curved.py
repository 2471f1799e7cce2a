"""The Voronoi cells and Delaunay triangles of a curved leaflet.

The surface is unrolled into the tangent plane of one point at a time, where the planar kernels
apply. ``tessellate`` gives the cells, whose areas ``trace_cell.trace_cells`` sums.
"""

import math

import numpy as np

from mdakit_membrane.kernels.cell_list import (
    CellList,
    Found,
    closest,
    lift,
    make_cell_list,
    make_found,
    more_room,
)
from mdakit_membrane.kernels.cell_list_simd import (
    INDEX,
    load_vectors,
    make_table,
    offsets_within,
    store_vectors,
    take_rows,
)
from mdakit_membrane.kernels.jit.decorators import kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import WIDTH, broadcast, load
from mdakit_membrane.kernels.threads import Share, in_shares, range_of
from mdakit_membrane.kernels.vectors import ZERO, Vector, add_scaled, row, set_row, tangents, unit

from .delaunay import enclosing_triangle
from .polygon import Cells
from .quadric import Smoothed
from .tessellation import cells_of
from .unrolling import OTHER_WALL, lane_tangents, unrolled

_OFF_SURFACE = 5.0
"""How far, in Å, the center of a search may lie from the surface."""


def tessellate(surface: Smoothed, vectors: np.ndarray, farthest: float) -> Cells:
    """Each point's Voronoi cell, in the axes that ``tangent_frames`` gives.

    A cell that the sites within ``farthest`` do not close has a NaN area.
    """
    return cells_of(surface.points, surface.normals, vectors, surface.spacing, farthest)


@leaf
def _unroll_around(
    grid: CellList,
    table: np.ndarray,
    normals: np.ndarray,
    center: Vector,
    normal: Vector,
    radius: float,
    near: np.ndarray,
    found: Found,
) -> int:
    """Fill ``found`` with the unrolled offsets to this wall's sites. Gives their number, or -1."""
    count, kept = offsets_within(grid, table, center, radius, near), unsigned(0)
    if count < 0:
        return -1
    own = (broadcast(normal[0]), broadcast(normal[1]), broadcast(normal[2]))
    first, second = lane_tangents(own)
    for column in range(0, count, WIDTH):
        others = take_rows(normals, load(near[INDEX], column))
        store_vectors(
            near, column, unrolled(load_vectors(near, column), others, own, first, second)
        )
    for member in range(unsigned(count)):
        set_row(found.offsets, kept, (near[0, member], near[1, member], near[2, member]))
        found.ids[kept] = int(near[INDEX, member])
        kept += unsigned(near[0, member] < OTHER_WALL)
    return signed(kept)


@leaf
def _nearest_in_projection(found: Found, count: int) -> int:
    """The row of ``found`` that is nearest within the tangent plane, whatever its height."""
    best, least = 0, math.inf
    for member in range(count):
        squared = found.offsets[member, 0] ** 2 + found.offsets[member, 1] ** 2
        if squared < least:
            best, least = member, squared
    return best


def locate(
    surface: Smoothed,
    starts: np.ndarray,
    normals: np.ndarray,
    vectors: np.ndarray,
    farthest: float,
    nearest: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the lines through (Q, 3) ``starts`` along ``normals`` meet the surface.

    Gives, each (Q, 3): the corners of the Delaunay triangle, their weights, and the smooth
    surface's height over the start at each of them. With ``nearest``, all three are the nearest
    site. Weights are NaN where there is no triangle within ``farthest``.
    """
    corners, weights = np.zeros((len(starts), 3), np.int64), np.full((len(starts), 3), np.nan)
    met = (corners, weights, np.zeros((len(starts), 3)))
    in_shares(len(starts), _locate, surface, starts, normals, vectors, farthest, nearest, met)
    return met


@kernel
def _locate(
    surface: Smoothed,
    starts: np.ndarray,
    normals: np.ndarray,
    vectors: np.ndarray,
    farthest: float,
    nearest: bool,
    met: tuple[np.ndarray, np.ndarray, np.ndarray],
    share: Share,
) -> None:
    usual = 1.8 * surface.spacing
    grid, found = make_cell_list(surface.points, vectors, usual), make_found(264)
    table, near = make_table(grid), np.zeros((4, len(found.ids)))
    first, stop = range_of(share, len(starts))
    for query in make_cell_list(starts, vectors, usual).order[first:stop]:
        line, radii = (row(starts, query), row(normals, query)), (usual, farthest)
        while not _meet(
            grid, table, surface.normals, line, radii, nearest, near, found, query, met
        ):
            found = more_room(found)
            near = np.zeros((4, len(found.ids)))


@leaf
def _meet(
    grid: CellList,
    table: np.ndarray,
    normals: np.ndarray,
    line: tuple[Vector, Vector],
    radii: tuple[float, float],
    nearest: bool,
    near: np.ndarray,
    found: Found,
    query: int,
    met: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> bool:
    """Move along a line to the surface, and unroll it there as far as a triangle needs.

    Writes the row ``query`` of ``met`` if there is a triangle. False if room ran out.
    """
    (start, normal), (radius, farthest), (corners, weights, heights) = line, radii, met
    moved, moves_left = 0.0, 3
    while True:
        center = add_scaled(start, normal, moved)
        count = _unroll_around(grid, table, normals, center, normal, radius, near, found)
        if count < 0:
            return False
        rows, shares, needed = (0, 0, 0), ZERO, math.inf
        if count:
            gap = found.offsets[closest(found.offsets, count), 2]
            if abs(gap) > _OFF_SURFACE and moves_left:
                moved, moves_left = moved + gap, moves_left - 1
                continue
            moves_left = 0
            if nearest:
                best = _nearest_in_projection(found, count)
                rows, shares = (best, best, best), (1.0, 0.0, 0.0)
                needed = math.hypot(found.offsets[best, 0], found.offsets[best, 1])
            else:
                lift(found, count)
                rows, shares, needed = enclosing_triangle(found, count, radius)
        needed = math.sqrt(needed**2 + _OFF_SURFACE**2)
        if needed <= radius:
            set_row(weights, query, shares)
            for corner in range(3):
                corners[query, corner] = found.ids[rows[corner]]
                heights[query, corner] = found.offsets[rows[corner], 2] + moved
        if needed <= radius or radius >= farthest:
            return True
        radius = min(1.001 * needed, 1.6 * radius, farthest)


@kernel
def blend_normals(normals: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(Q, 3) unit normals, interpolated from the sites' (N, 3) with what ``locate`` returns."""
    blended = np.empty((len(corners), 3))
    for query in range(len(corners)):
        total = ZERO
        for corner in range(3):
            total = add_scaled(total, row(normals, corners[query, corner]), weights[query, corner])
        set_row(blended, query, unit(total))
    return blended


@kernel
def tangent_frames(normals: np.ndarray) -> np.ndarray:
    """(N, 2, 3), the axes in which each point's cell is given."""
    frames = np.empty((len(normals), 2, 3))
    for site in range(len(normals)):
        first, second = tangents(row(normals, site))
        set_row(frames[site], 0, first)
        set_row(frames[site], 1, second)
    return frames
