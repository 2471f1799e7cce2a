"""The smooth surface through a leaflet's points: its normal and curvature at each of them."""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.grid import Found, Grid, gather, make_found, make_grid
from mdakit_membrane.kernels.jit import kernel, leaf, unsigned
from mdakit_membrane.kernels.vectors import (
    Vector,
    add_scaled,
    dot,
    norm,
    row,
    scale,
    set_row,
    tangents,
    unit,
)

RADIUS = 38.0
"""Of a fit, in Å. It holds some 70 lipids, so that their protrusions average out."""
_SEED_SPACING = 17.0
_BLEND = 26.0
"""Each fit has a say in the points up to this far from its seed."""
SAME_WALL = 0.2
"""Points whose normals have a smaller cosine lie on another wall of the same leaflet."""
_RIDGE = (1e-9, 3.0, 3.0, 3e3, 3e3, 3e3)
"""Where too few points fix the fit, it falls back on the guide's plane."""


class Smoothed(NamedTuple):
    points: np.ndarray
    """(N, 3), moved along the normal onto the surface."""
    heights: np.ndarray
    """(N,), how far outward of it they were."""
    normals: np.ndarray
    curvature: np.ndarray
    """(N,), the mean curvature, positive where the surface bulges toward its normal."""
    spacing: float
    """The root of the area per point."""


@leaf
def _accumulate(
    found: Found,
    count: int,
    guide: Vector,
    guides: np.ndarray,
    weights: np.ndarray,
    system: np.ndarray,
) -> None:
    """The lower triangle of the normal equations in ``system[:6]``, and their right side below.

    The height is fitted by 1, x, y and three quadratic terms. These are stretched from the
    squared distance in the plane to that in space, which makes the fit exact for a sphere.
    """
    first, second = tangents(guide)
    for i in range(7):
        for j in range(6):
            system[i, j] = _RIDGE[j] if i == j else 0.0
    for member in range(np.uint64(count)):
        offset, other = row(found.offsets, member), unsigned(found.ids[member])
        x, y, squared = dot(offset, first), dot(offset, second), dot(offset, offset)
        stretch = (squared + 1.0) / (x * x + y * y + 1.0)
        weight = weights[other] * (1.0 - squared * (1.0 / RADIUS**2))
        weight *= dot(row(guides, other), guide) > SAME_WALL
        terms = (1.0, x, y, x * x * stretch, y * y * stretch, x * y * stretch, dot(offset, guide))
        _add_row(system, 0, terms, weight)
        _add_row(system, 1, terms, weight)
        _add_row(system, 2, terms, weight)
        _add_row(system, 3, terms, weight)
        _add_row(system, 4, terms, weight)
        _add_row(system, 5, terms, weight)
        _add_row(system, 6, terms, weight)


@leaf
def _add_row(system: np.ndarray, index: int, terms: tuple, weight: float) -> None:
    """Unrolled by its callers, so that the terms stay in registers."""
    factor = weight * terms[index]
    for column in range(min(index + 1, 6)):
        system[index, column] += factor * terms[column]


@leaf
def _solve(system: np.ndarray) -> None:
    """By Cholesky's method, in place. The solution replaces the last row."""
    for j in range(6):
        for i in range(j, 7):
            value = system[i, j]
            for k in range(j):
                value -= system[i, k] * system[j, k]
            system[i, j] = 1.0 / math.sqrt(max(value, 1e-12)) if i == j else value * system[j, j]
    for j in range(5, -1, -1):
        for k in range(j + 1, 6):
            system[6, j] -= system[k, j] * system[6, k]
        system[6, j] *= system[j, j]


@leaf
def _blend_in(
    found: Found,
    count: int,
    guide: Vector,
    guides: np.ndarray,
    system: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add a fit's weighted normal, height, curvature and 1 to the (N, 6) sums of the points near it."""
    first, second = tangents(guide)
    level, slope_x, slope_y = system[6, 0], system[6, 1], system[6, 2]
    bend_x, bend_y, twist = system[6, 3], system[6, 4], system[6, 5]
    for member in range(np.uint64(count)):
        offset, other = row(found.offsets, member), unsigned(found.ids[member])
        squared = dot(offset, offset)
        if squared >= _BLEND**2 or dot(row(guides, other), guide) <= SAME_WALL:
            continue
        x, y, height = dot(offset, first), dot(offset, second), dot(offset, guide)
        bend = (bend_x * x * x + bend_y * y * y + twist * x * y) / (x * x + y * y + 1.0)
        gradient = scale(guide, 1.0 - 2.0 * bend * height)
        gradient = add_scaled(gradient, first, -slope_x - 2.0 * bend_x * x - twist * y)
        gradient = add_scaled(gradient, second, -slope_y - 2.0 * bend_y * y - twist * x)
        weight = (1.0 - squared * (1.0 / _BLEND**2)) ** 2
        factor = weight / norm(gradient)
        set_row(sums, other, add_scaled(row(sums, other), gradient, factor))
        sums[other, 3] += factor * (
            height - level - slope_x * x - slope_y * y - bend * (squared + 1.0)
        )
        sums[other, 4] -= factor * (bend_x + bend_y)
        sums[other, 5] += weight


@kernel
def _choose_seeds(grid: Grid, points: np.ndarray, guides: np.ndarray) -> np.ndarray:
    """(N,) flags. Going by the points' order keeps the choice the same under any rotation."""
    found = make_found(256)
    is_seed, covered = np.zeros(len(points), np.bool_), np.zeros(len(points), np.bool_)
    for site in range(len(points)):
        if not covered[site]:
            is_seed[site] = True
            found, count = gather(grid, row(points, site), _SEED_SPACING, found)
            for other in found.ids[:count]:
                covered[other] |= dot(row(guides, other), row(guides, site)) > SAME_WALL
    return is_seed


@kernel
def smooth_surface(
    points: np.ndarray, guides: np.ndarray, weights: np.ndarray, vectors: np.ndarray
) -> Smoothed:
    """Blend quadrics fitted around some of (N, 3) points. ``guides`` are rough unit normals."""
    grid, found = make_grid(points, vectors, 0.7 * RADIUS), make_found(512)
    is_seed, system, sums = (
        _choose_seeds(grid, points, guides),
        np.empty((7, 6)),
        np.zeros((len(points), 6)),
    )
    n_fits = n_found = 0
    for slot, site in enumerate(grid.order):
        if is_seed[site]:
            found, count = gather(grid, row(grid.points, slot), RADIUS, found)
            _accumulate(found, count, row(guides, site), guides, weights, system)
            _solve(system)
            _blend_in(found, count, row(guides, site), guides, system, sums)
            n_fits, n_found = n_fits + 1, n_found + count
    moved, normals = np.empty((len(points), 3)), np.empty((len(points), 3))
    heights, curvature = np.empty(len(points)), np.empty(len(points))
    for site in range(len(points)):
        heights[site], curvature[site] = (
            sums[site, 3] / sums[site, 5],
            sums[site, 4] / sums[site, 5],
        )
        set_row(normals, site, unit(row(sums, site)))
        set_row(moved, site, add_scaled(row(points, site), row(normals, site), -heights[site]))
    spacing = RADIUS * math.sqrt(math.pi * n_fits / n_found)
    return Smoothed(moved, heights, normals, curvature, spacing)
