"""The planar kernels, applied to a curved surface that is unrolled around one point at a time."""

import math

import numpy as np

from mdakit_membrane.kernels.grid import (
    Found,
    Grid,
    closest,
    gather,
    lift,
    make_found,
    make_grid,
)
from mdakit_membrane.kernels.jit import hot_leaf, kernel, leaf, unsigned
from mdakit_membrane.kernels.polygon import Cells
from mdakit_membrane.kernels.quadric import SAME_WALL, Smoothed
from mdakit_membrane.kernels.tessellation import cells_of
from mdakit_membrane.kernels.threads import Share, in_shares, range_of
from mdakit_membrane.kernels.triangle import enclosing_triangle
from mdakit_membrane.kernels.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    dot,
    row,
    set_row,
    tangents,
    unit,
)

_OFF_SURFACE = 5.0
"""How far, in Å, the center of a search may lie from the surface."""


@hot_leaf
def unroll(found: Found, count: int, normal: Vector, normals: np.ndarray) -> int:
    """Turn the offsets into distances along the surface and heights over it. Gives those kept.

    On a sphere or a cylinder, a chord is perpendicular to the mean of the normals at its ends.
    So its part along that mean is height, and the rest, lengthened to an arc, is distance.
    """
    first, second = tangents(normal)
    kept = 0
    for member in range(unsigned(count)):
        other, offset = unsigned(found.ids[member]), row(found.offsets, member)
        cosine = dot(normal, row(normals, other))
        between = add(normal, row(normals, other))
        along = dot(offset, between) / (2.0 + 2.0 * max(cosine, 0.0))
        chord = add_scaled(offset, between, -along)
        x, y = dot(chord, first), dot(chord, second)
        arc = 1.0 + (1.0 - cosine) * (1.0 / 12.0)
        stretch = arc * math.sqrt((dot(chord, chord) + 1e-30) / (x * x + y * y + 1e-30))
        height = along * math.sqrt(2.0 + 2.0 * max(cosine, 0.0))
        set_row(found.offsets, unsigned(kept), (x * stretch, y * stretch, height))
        found.ids[unsigned(kept)] = other
        kept += cosine > SAME_WALL
    return kept


def tessellate(surface: Smoothed, vectors: np.ndarray, farthest: float) -> Cells:
    """Each point's cell, in the frame of ``tangents``. One that sites within ``farthest`` do not
    close has a NaN area.
    """
    return cells_of(surface.points, surface.normals, vectors, surface.spacing, farthest)


@kernel
def _approach(
    grid: Grid, surface: Smoothed, start: Vector, normal: Vector, farthest: float, found: Found
) -> tuple[Found, int, float, float]:
    """Move along the normal to the surface, and unroll it there as far as a triangle needs.

    Gives the sites found, their number (0 for none), the distance moved and the radius searched.
    """
    radius, moved, n_moves = 1.8 * surface.spacing, 0.0, 0
    while True:
        found, count = gather(grid, add_scaled(start, normal, moved), radius, found)
        count = unroll(found, count, normal, surface.normals)
        gap = found.offsets[closest(found.offsets, count), 2] if count else 0.0
        if abs(gap) > _OFF_SURFACE and n_moves < 3:
            moved, n_moves = moved + gap, n_moves + 1
        elif count or radius >= farthest:
            return found, count, moved, radius
        else:
            radius = min(1.6 * radius, farthest)


@leaf
def _nearest_in_projection(found: Found, count: int) -> int:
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
    grid, found = make_grid(surface.points, vectors, 1.8 * surface.spacing), make_found(256)
    (corners, weights, heights), (first, stop) = met, range_of(share, len(starts))
    for query in make_grid(starts, vectors, 1.8 * surface.spacing).order[first:stop]:
        start, normal = row(starts, query), row(normals, query)
        found, count, moved, radius = _approach(grid, surface, start, normal, farthest, found)
        rows, shares, needed = (0, 0, 0), ZERO, math.inf
        while count:
            if nearest:
                best = _nearest_in_projection(found, count)
                rows, shares = (best, best, best), (1.0, 0.0, 0.0)
                needed = math.hypot(found.offsets[best, 0], found.offsets[best, 1])
            else:
                lift(found, count)
                rows, shares, needed = enclosing_triangle(found, count, radius)
            needed = math.hypot(needed, _OFF_SURFACE)
            if needed <= radius or radius >= farthest:
                break
            radius = min(1.001 * needed, 1.6 * radius, farthest)
            found, count = gather(grid, add_scaled(start, normal, moved), radius, found)
            count = unroll(found, count, normal, surface.normals)
        if needed <= radius:
            set_row(weights, query, shares)
            for corner in range(3):
                corners[query, corner] = found.ids[rows[corner]]
                heights[query, corner] = found.offsets[rows[corner], 2] + moved


@kernel
def blend_normals(normals: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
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
