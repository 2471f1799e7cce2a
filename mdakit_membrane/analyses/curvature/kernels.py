"""A quadric fitted around every point of a leaflet, and its curvatures there.

Each lane holds one point's fit. Lengths are in units of the radius.
"""

import numpy as np

from mdakit_membrane.kernels.cell_list import CellList, make_cell_list
from mdakit_membrane.kernels.cell_list_simd import (
    BITS_AT_ONCE,
    INDEX,
    LaneVector,
    collect,
    extend_box,
    larger_room,
    load_vectors,
    make_table,
    store_vectors,
    take_rows,
)
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import (
    WIDTH,
    Lanes,
    bits_less,
    broadcast,
    if_less,
    load,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    store,
)
from mdakit_membrane.kernels.vectors import (
    add_outer,
    add_scaled,
    dot,
    multiply,
    row,
    scale,
    subtract,
)
from mdakit_membrane.kernels.voronoi2d.quadric import SAME_WALL
from mdakit_membrane.kernels.voronoi2d.unrolling import lane_tangents

_STRIP = 16.0
"""The grid's width in Å, at which the heads in the lanes make about a square. It changes no result."""
_LEAST_WEIGHT = 4.0
"""Of a fit's points together. That takes about eight, for six unknowns."""
_LEAST_PIVOT = 1e-3
"""Below it, the points lie too nearly on a line or a circle to fix a quadric."""


@leaf
def _collect_around(
    grid: CellList, table: np.ndarray, first: int, radius: float, near: np.ndarray
) -> int:
    """``collect`` for the points that fill the lanes from the slot ``first`` on."""
    low = high = multiply(grid.lattice.reciprocal, row(grid.points, first))
    for slot in range(first + 1, min(first + WIDTH, len(grid.order))):
        low, high = extend_box(low, high, multiply(grid.lattice.reciprocal, row(grid.points, slot)))
    return collect(grid, table, low, high, radius, near)


@hot_leaf
def _list_shaping(
    near: np.ndarray,
    count: int,
    table: np.ndarray,
    first: int,
    guides: np.ndarray,
    shapes: np.ndarray,
    radius: float,
    others: np.ndarray,
) -> int:
    """Fill the (2, n, 3) ``others`` with the place and the guide of each point that shapes a fit."""
    n_others, start = unsigned(0), signed(0)
    while start < count:
        bits, column, stop = 0, start, min(count, start + BITS_AT_ONCE)
        while column < stop:
            places, least = load_vectors(near, column), broadcast(np.inf)
            for lane in range(WIDTH):
                slot = unsigned(first + lane)
                offset = subtract(places, (table[0, slot], table[1, slot], table[2, slot]))
                least = minimum(least, dot(offset, offset))
            bits, column = bits | bits_less(least, radius**2) << (column - start), column + WIDTH
        while bits:
            member, bits = unsigned(start + lowest_bit(bits)), bits & (bits - 1)
            other = unsigned(int(near[INDEX, member]))
            for axis in range(3):
                others[0, n_others, axis] = near[axis, member] * (1.0 / radius)
                others[1, n_others, axis] = guides[other, axis]
            n_others += unsigned(shapes[other])
        start = stop
    return signed(n_others)


@hot_leaf
def _weight(x: Lanes, y: Lanes, from_site: LaneVector, cosine: Lanes) -> Lanes:
    """It ignores heights along the normal, so it does not depend on how deep the site lies."""
    weight = if_less(dot(from_site, from_site), 1.0, maximum(1.0 - x * x - y * y, 0.0), 0.0)
    return if_less(SAME_WALL, cosine, weight, 0.0)


@leaf
def _fit_plane(
    others: np.ndarray, count: int, site: LaneVector, guide: LaneVector
) -> tuple[LaneVector, LaneVector]:
    """The step from the site down to its neighbors' mean plane, and that plane's normal."""
    first, second = lane_tangents(guide)
    total = sx = sy = sz = sxx = syy = sxy = sxz = syz = broadcast(0.0)
    for other in range(unsigned(count)):
        offset = subtract(row(others[0], other), site)
        x, y, z = dot(offset, first), dot(offset, second), dot(offset, guide)
        weight = _weight(x, y, offset, dot(guide, row(others[1], other)))
        wx, wy = weight * x, weight * y
        total, sx, sy, sz = total + weight, sx + wx, sy + wy, sz + weight * z
        sxx, syy, sxy = sxx + wx * x, syy + wy * y, sxy + wx * y
        sxz, syz = sxz + wx * z, syz + wy * z
    share = 1.0 / (total + 1e-9)
    sxx, syy = sxx - sx * sx * share + 1e-6, syy - sy * sy * share + 1e-6
    sxy, sxz, syz = sxy - sx * sy * share, sxz - sx * sz * share, syz - sy * sz * share
    determinant = sxx * syy - sxy * sxy
    fall_x, fall_y = (syz * sxy - sxz * syy) / determinant, (sxz * sxy - syz * sxx) / determinant
    normal = add_scaled(add_scaled(guide, first, fall_x), second, fall_y)
    normal = scale(normal, 1.0 / sqrt(dot(normal, normal)))
    level = (sz + fall_x * sx + fall_y * sy) * share
    return scale(normal, level * dot(normal, guide)), normal


@leaf
def _normal_equations(
    others: np.ndarray,
    count: int,
    site: LaneVector,
    step: LaneVector,
    normal: LaneVector,
    system: np.ndarray,
) -> None:
    """For z = a + bx + cy + d(x² + y² + z²) + e(x² - y²) + 2fxy, which is exact for a sphere.

    ``system`` is (7, 6, WIDTH). The lower triangle goes in its first rows, and the right side below.
    The terms are taken in two threes, the linear and the quadratic ones.
    """
    (first, second), level = lane_tangents(normal), dot(step, normal)
    linear_side = quadratic_side = none = (broadcast(0.0), broadcast(0.0), broadcast(0.0))
    linears = mixed = quadratics = (none, none, none)
    for other in range(unsigned(count)):
        offset = subtract(row(others[0], other), site)
        x, y, z = dot(offset, first), dot(offset, second), dot(offset, normal) - level
        weight = _weight(x, y, offset, dot(normal, row(others[1], other)))
        linear = (broadcast(1.0), x, y)
        quadratic = (x * x + y * y + z * z, x * x - y * y, 2.0 * x * y)
        linears = add_outer(linears, linear, weight)
        quadratics = add_outer(quadratics, quadratic, weight)
        mixed = (
            add_scaled(mixed[0], linear, weight * quadratic[0]),
            add_scaled(mixed[1], linear, weight * quadratic[1]),
            add_scaled(mixed[2], linear, weight * quadratic[2]),
        )
        linear_side = add_scaled(linear_side, linear, weight * z)
        quadratic_side = add_scaled(quadratic_side, quadratic, weight * z)
    for i in range(3):
        store_vectors(system[i], signed(0), linears[i])
        store_vectors(system[3 + i], signed(0), mixed[i])
        store_vectors(system[3 + i], signed(3 * WIDTH), quadratics[i])
    store_vectors(system[6], signed(0), linear_side)
    store_vectors(system[6], signed(3 * WIDTH), quadratic_side)


@leaf
def _solve(system: np.ndarray) -> None:
    """By Cholesky's method, into the last row. It is NaN where the points do not fix it."""
    total = load(system, 0)
    least = if_less(total, _LEAST_WEIGHT, np.inf, _LEAST_PIVOT * total)
    for j in range(6):
        for i in range(j, 7):
            value = load(system[i, j], 0)
            for k in range(j):
                value = value - load(system[i, k], 0) * load(system[j, k], 0)
            if i == j:
                store(system[i, j], 0, 1.0 / sqrt(if_less(least, value, value, np.nan)))
            else:
                store(system[i, j], 0, value * load(system[j, j], 0))
    for j in range(5, -1, -1):
        value = load(system[6, j], 0)
        for k in range(j + 1, 6):
            value = value - load(system[k, j], 0) * load(system[6, k], 0)
        store(system[6, j], 0, value * load(system[j, j], 0))


@leaf
def _fit(
    table: np.ndarray,
    first: int,
    near: np.ndarray,
    count: int,
    guides: np.ndarray,
    shapes: np.ndarray,
    radius: float,
    others: np.ndarray,
    system: np.ndarray,
) -> None:
    """Leave in ``system[0, :5]`` each lane's step to its quadric, and the curvatures there, in Å."""
    site = scale(load_vectors(table, first), 1.0 / radius)
    count = _list_shaping(near, count, table, first, guides, shapes, radius, others)
    step, normal = _fit_plane(others, count, site, take_rows(guides, load(table[INDEX], first)))
    _normal_equations(others, count, site, step, normal, system)
    _solve(system)
    a, b, c = load_vectors(system[6], signed(0))
    d, e, f = load_vectors(system[6], signed(3 * WIDTH))
    upright = 1.0 - 4.0 * a * d
    squared_gradient = (upright + b * b + c * c) * radius**2
    step = add_scaled(step, normal, 2.0 * a / (1.0 + sqrt(upright)))
    store_vectors(system[0], signed(0), scale(step, radius))
    store(system[0, 3], 0, -2.0 * d / sqrt(squared_gradient))
    store(system[0, 4], 0, 4.0 * (d * d - e * e - f * f) / squared_gradient)


@kernel
def fit_quadrics(
    points: np.ndarray, guides: np.ndarray, shapes: np.ndarray, vectors: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For (N, 3) points: their places on the surface, and its mean and Gaussian curvature there.

    ``guides`` are rough unit normals, and ``shapes`` flags the points that are fitted. The mean
    curvature is positive where the surface bulges toward its normal. All is NaN with no fit.
    """
    grid = make_cell_list(points, vectors, _STRIP)
    table, system = make_table(grid), np.empty((7, 6, WIDTH))
    near, others = np.zeros((4, 520)), np.empty((2, 520, 3))
    places = np.empty((len(points), 3))
    mean = np.empty(len(points))
    gaussian = np.empty(len(points))
    for first in range(0, len(points), WIDTH):
        while True:
            count = _collect_around(grid, table, first, radius, near)
            if count >= 0:
                break
            room = larger_room(near.shape[1])
            near, others = np.zeros((4, room)), np.empty((2, room, 3))
        _fit(table, first, near, count, guides, shapes, radius, others, system)
        for lane, site in enumerate(grid.order[first : first + WIDTH]):
            for axis in range(3):
                places[site, axis] = points[site, axis] + system[0, axis, lane]
            mean[site], gaussian[site] = system[0, 3, lane], system[0, 4, lane]
    return places, mean, gaussian
