"""The smooth surface through a leaflet's points: its normal and curvature at each of them.

Quadrics are fitted by weighted least squares around seeds that cover the leaflet. Each point then
takes a weighted mean of the fits near it.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import make_cell_list
from mdakit_membrane.kernels.cell_list_simd import (
    INDEX,
    gather_offsets,
    load_vectors,
    make_table,
    take_rows,
)
from mdakit_membrane.kernels.jit.decorators import kernel, leaf, unsigned
from mdakit_membrane.kernels.simd import (
    WIDTH,
    bits_less,
    broadcast,
    if_less,
    load,
    lowest_bit,
    minimum,
    sqrt,
    store,
    take,
    total,
)
from mdakit_membrane.kernels.vectors import Vector, add_scaled, dot, row, set_row, tangents, unit

RADIUS = 38.0
"""Of a fit, in Å. It holds some 70 lipids, so that their protrusions average out."""
_SEED_SPACING = 17.0
_BLEND = 26.0
"""Each fit contributes to the points up to this far from its seed, in Å."""
SAME_WALL = 0.2
"""Points whose normals have a smaller cosine lie on another wall of the same leaflet."""
_RIDGE = (1e-9, 3.0, 3.0, 3e3, 3e3, 3e3)
"""Ridge penalties of the six terms. A fit with too few points then tends to the guide's plane."""
_X, _Y, _HEIGHT, _WEIGHT, _SQUARED = 1, 2, 6, 7, 8
"""Rows of a fit's ``terms``. The first six are what the height is fitted by."""


class Smoothed(NamedTuple):
    """A leaflet's points on its smooth surface."""

    points: np.ndarray
    """(N, 3), moved along the normal onto the surface."""
    heights: np.ndarray
    """(N,), how far outward of it they were."""
    normals: np.ndarray
    curvature: np.ndarray
    """(N,), the mean curvature, positive where the surface bulges toward its normal."""
    spacing: float
    """The square root of the area per point."""


@leaf
def _fill_terms(
    near: np.ndarray,
    count: int,
    guide: Vector,
    guides: np.ndarray,
    weights: np.ndarray,
    terms: np.ndarray,
) -> None:
    """A column for each point. One on another wall counts as lying at the rim, with no weight.

    The height is fitted by 1, x, y and three quadratic terms. These are stretched from the
    squared distance in the plane to that in space, which makes the fit exact for a sphere.
    """
    first, second = tangents(guide)
    for column in range(0, count, WIDTH):
        offset, others = load_vectors(near, column), load(near[INDEX], column)
        x, y, squared = dot(offset, first), dot(offset, second), dot(offset, offset)
        stretch = (squared + 1.0) / (x * x + y * y + 1.0)
        cosine = dot(take_rows(guides, others), guide)
        squared = if_less(SAME_WALL, cosine, minimum(squared, RADIUS**2), RADIUS**2)
        weight = take(weights, 0, others) * (RADIUS**2 - squared) * (1.0 / RADIUS**2)
        store(terms[0], column, 1.0)
        store(terms[_X], column, x)
        store(terms[_Y], column, y)
        store(terms[3], column, x * x * stretch)
        store(terms[4], column, y * y * stretch)
        store(terms[5], column, x * y * stretch)
        store(terms[_HEIGHT], column, dot(offset, guide))
        store(terms[_WEIGHT], column, weight)
        store(terms[_SQUARED], column, squared)


@leaf
def _normal_equations(terms: np.ndarray, count: int, system: np.ndarray) -> None:
    """Fill ``system`` (7, 6) with the normal equations of the weighted least-squares fit.

    The lower triangle of ``system[:6]`` is the matrix, and the last row is the right side. The sums
    are taken three at a time, so that they stay in registers.
    """
    for first in (0, 3):
        for i in range(first, 7):
            sums = (broadcast(0.0), broadcast(0.0), broadcast(0.0))
            for column in range(0, count, WIDTH):
                factor = load(terms[_WEIGHT], column) * load(terms[unsigned(i)], column)
                sums = add_scaled(sums, load_vectors(terms[first:], column), factor)
            for j in range(3):
                system[i, first + j] = total(sums[j])
    for i in range(6):
        system[i, i] += _RIDGE[i]


@leaf
def _solve(system: np.ndarray) -> None:
    """Solve the normal equations in place, by Cholesky's method. The solution replaces the last row."""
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
    near: np.ndarray,
    count: int,
    guide: Vector,
    terms: np.ndarray,
    system: np.ndarray,
    shares: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add a fit's weighted normal, height, curvature and 1 to the (N, 6) sums of the points near it.

    ``shares`` (6, WIDTH) is room for what some lanes add.
    """
    first, second = tangents(guide)
    level, slope_x, slope_y = system[6, 0], system[6, 1], system[6, 2]
    bend_x, bend_y, twist = system[6, 3], system[6, 4], system[6, 5]
    for column in range(0, count, WIDTH):
        x, y = load(terms[_X], column), load(terms[_Y], column)
        height, squared = load(terms[_HEIGHT], column), load(terms[_SQUARED], column)
        bend = (bend_x * x * x + bend_y * y * y + twist * x * y) / (x * x + y * y + 1.0)
        up = 1.0 - 2.0 * bend * height
        along_x = slope_x + 2.0 * bend_x * x + twist * y
        along_y = slope_y + 2.0 * bend_y * y + twist * x
        nearness = 1.0 - squared * (1.0 / _BLEND**2)
        factor = nearness * nearness / sqrt(up * up + along_x * along_x + along_y * along_y)
        for axis in range(3):
            gradient = guide[axis] * up - first[axis] * along_x - second[axis] * along_y
            store(shares[axis], 0, factor * gradient)
        over = height - level - slope_x * x - slope_y * y - bend * (squared + 1.0)
        store(shares[3], 0, factor * over)
        store(shares[4], 0, factor * -(bend_x + bend_y))
        store(shares[5], 0, nearness * nearness)
        bits = bits_less(squared, _BLEND**2)
        while bits:
            lane, bits = unsigned(lowest_bit(bits)), bits & (bits - 1)
            other = unsigned(int(near[INDEX, unsigned(column) + lane]))
            for part in range(6):
                sums[other, part] += shares[part, lane]


@leaf
def _cover(near: np.ndarray, count: int, terms: np.ndarray, covered: np.ndarray) -> None:
    """Flag the points so near to this seed that they need not become seeds themselves."""
    for member in range(unsigned(count)):
        covered[unsigned(int(near[INDEX, member]))] |= terms[_SQUARED, member] < _SEED_SPACING**2


@kernel
def smooth_surface(
    points: np.ndarray, guides: np.ndarray, weights: np.ndarray, vectors: np.ndarray
) -> Smoothed:
    """Blend quadrics fitted around some of (N, 3) points. ``guides`` are rough unit normals.

    Taking the seeds in the points' order keeps the choice the same under any rotation.
    """
    grid = make_cell_list(points, vectors, RADIUS)
    table, near = make_table(grid), np.zeros((13, 520))  # nine more rows, for the terms
    system, shares, sums = np.empty((7, 6)), np.empty((6, WIDTH)), np.zeros((len(points), 6))
    covered, n_fits, n_found = np.zeros(len(points), np.bool_), 0, 0
    for site in range(len(points)):
        if covered[site]:
            continue
        near, count = gather_offsets(grid, table, row(points, site), RADIUS, near)
        terms = near[4:]
        _fill_terms(near, count, row(guides, site), guides, weights, terms)
        _normal_equations(terms, count, system)
        _solve(system)
        _blend_in(near, count, row(guides, site), terms, system, shares, sums)
        _cover(near, count, terms, covered)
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
