"""The Delaunay triangle that holds a point, from the offsets to the sites around it."""

import math

import numpy as np

from mdakit_membrane.kernels.cell_list import Found, pad
from mdakit_membrane.kernels.jit.decorators import hot_leaf, leaf
from mdakit_membrane.kernels.simd import NONE, index_mask, index_of, lesser
from mdakit_membrane.kernels.vectors import Vector, cofactors, dot, multiply, scale

Corners = tuple[int, int, int]


@leaf
def _replace(triple: tuple, index: int, value: object) -> tuple:
    """The triple with ``value`` at ``index``."""
    return (
        value if index == 0 else triple[0],
        value if index == 1 else triple[1],
        value if index == 2 else triple[2],
    )


@leaf
def _height_over(lifted: np.ndarray, plane: Vector, index: int) -> float:
    """How far a lifted site lies above a plane. It is negative inside the circumcircle."""
    return lifted[2, index] - lifted[0, index] * plane[0] - lifted[1, index] * plane[1] - plane[2]


@hot_leaf
def _deepest_inside(lifted: np.ndarray, length: int, plane: Vector) -> tuple[int, float]:
    """The site that lies farthest below a plane through lifted points, and by how much."""
    mask, least = index_mask(length), NONE
    for index in range(np.uint64(length)):
        least = lesser(least, _height_over(lifted, plane, index), index, mask)
    deepest = index_of(least, mask)
    return deepest, -_height_over(lifted, plane, deepest) if deepest >= 0 else 0.0


@hot_leaf
def _nearest_within(
    lifted: np.ndarray, length: int, first: tuple[float, float], second: tuple[float, float]
) -> int:
    """The nearest site whose dot products with both directions are not negative, or -1."""
    mask, least = index_mask(length), NONE
    for index in range(np.uint64(length)):
        x, y, squared = lifted[0, index], lifted[1, index], lifted[2, index]
        ahead = min(x * first[0] + y * first[1], x * second[0] + y * second[1]) >= 0.0
        least = lesser(least, squared if ahead else NONE, index, mask)
    return index_of(least, mask)


@hot_leaf
def _first_guess(lifted: np.ndarray, length: int, far: float) -> tuple[Corners, Vector, Vector]:
    """A triangle around the origin: of near sites, which is often the answer, or else of far points."""
    a = max(_nearest_within(lifted, length, (0.0, 0.0), (0.0, 0.0)), 0)
    a_x, a_y = lifted[0, a], lifted[1, a]
    b = max(_nearest_within(lifted, length, (-a_x, -a_y), (0.0, 0.0)), 0)
    b_x, b_y = lifted[0, b], lifted[1, b]
    turn = a_x * b_y - a_y * b_x
    c = _nearest_within(lifted, length, (turn * a_y, -turn * a_x), (-turn * b_y, turn * b_x))
    if c >= 0 and abs(turn) > 1e-6 * lifted[2, b]:
        return (a, b, c), (a_x, b_x, lifted[0, c]), (a_y, b_y, lifted[1, c])
    return (-1, -1, -1), (far, -0.31 * far, -0.77 * far), (0.13 * far, far, -0.71 * far)


@hot_leaf
def enclosing_triangle(found: Found, count: int, radius: float) -> tuple[Corners, Vector, float]:
    """Rows of the corners around the origin, their barycentric weights, and the radius needed.

    It reads ``found.lifted``. The answer is certain if the sites were searched out to
    the radius needed, which is infinite when they do not surround the origin.

    Lifted onto the paraboloid x² + y², the Delaunay triangles are the lower convex hull, so
    the one over the origin solves a linear program. This is the simplex method: from any
    triangle around the origin, swap in the site deepest inside the circumcircle until there is none.
    """
    length = pad(found, count)
    corners, xs, ys = _first_guess(found.lifted, length, 100.0 * radius)
    for _ in range(4 * count + 8):
        minors = cofactors(((xs[0], ys[0], 1.0), (xs[1], ys[1], 1.0), (xs[2], ys[2], 1.0)))
        factor = 1.0 / (minors[0][2] + minors[1][2] + minors[2][2])
        weights = scale((minors[0][2], minors[1][2], minors[2][2]), factor)
        lifts = (xs[0] ** 2 + ys[0] ** 2, xs[1] ** 2 + ys[1] ** 2, xs[2] ** 2 + ys[2] ** 2)
        plane = (
            dot(lifts, (minors[0][0], minors[1][0], minors[2][0])) * factor,
            dot(lifts, (minors[0][1], minors[1][1], minors[2][1])) * factor,
            dot(lifts, weights),
        )
        entering, depth = _deepest_inside(found.lifted, length, plane)
        center = 0.5 * math.sqrt(plane[0] ** 2 + plane[1] ** 2)
        if depth <= 1e-9 * (1.0 + abs(plane[2]) + center * radius):
            if min(corners[0], corners[1], corners[2]) < 0:
                break
            return corners, weights, center + math.sqrt(max(0.0, center**2 + plane[2]))
        x, y = found.lifted[0, entering], found.lifted[1, entering]
        leaving = _leaving_corner(weights, scale(multiply(minors, (x, y, 1.0)), factor))
        xs, ys = _replace(xs, leaving, x), _replace(ys, leaving, y)
        corners = _replace(corners, leaving, entering)
    return corners, (0.0, 0.0, 0.0), math.inf


@leaf
def _leaving_corner(weights: Vector, entering: Vector) -> int:
    """The corner to give up so that the origin stays inside: the simplex ratio test."""
    first = weights[0] / entering[0] if entering[0] > 1e-11 else math.inf
    second = weights[1] / entering[1] if entering[1] > 1e-11 else math.inf
    third = weights[2] / entering[2] if entering[2] > 1e-11 else math.inf
    return 2 if third < min(first, second) else int(second < first)
