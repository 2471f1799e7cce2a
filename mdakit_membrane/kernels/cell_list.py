"""The cell list: a neighbor search that finds every periodic image within any radius of a point.

``make_cell_list`` sorts the points into a grid of bins, and ``gather`` searches it. The bins divide
the fractional coordinates. A sphere of radius r spans r / h of these to each side, where h is the
distance between two faces of the box, so the search is exact in any triclinic box.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .jit.decorators import hot_leaf, inlined, kernel, leaf, signed
from .pbc import Lattice, make_lattice, translate
from .simd import BLOCK, NONE
from .vectors import Vector, add, dot, multiply, row, set_row

SPARE = 8
"""Rows of ``Found`` that a search leaves free for its caller."""


class CellList(NamedTuple):
    """Points sorted into a periodic grid of bins."""

    lattice: Lattice
    shape: tuple[int, int, int]
    bounds: np.ndarray
    """Bin b holds ``points[bounds[b]:bounds[b + 1]]``. The first axis varies fastest."""
    points: np.ndarray
    """(N, 3), wrapped into the box and sorted by bin."""
    order: np.ndarray
    """(N,), the index that each sorted point had in the input."""


class Found(NamedTuple):
    """The neighbors that a search has found. The arrays are reused, and the search returns the count."""

    offsets: np.ndarray
    """(capacity, 3), from the center of the search to each image."""
    ids: np.ndarray
    """(capacity,), the points' indices in the input."""
    lifted: np.ndarray
    """(3, capacity), the offsets' x, y and x² + y²."""


@kernel
def make_found(capacity: int) -> Found:
    lifted = np.empty((3, capacity + BLOCK))
    return Found(np.empty((capacity, 3)), np.empty(capacity, np.int64), lifted)


@kernel
def more_room(found: Found) -> Found:
    """An empty ``Found`` of four times the capacity."""
    if len(found.ids) > 2**26:
        raise FloatingPointError(
            "a search for neighbors failed: coordinates or cell are not finite"
        )
    return make_found(4 * len(found.ids))


@hot_leaf
def lift(found: Found, count: int) -> None:
    """Fill ``found.lifted`` from the offsets, for the planar kernels."""
    for index in range(np.uint64(count)):
        x, y = found.offsets[index, 0], found.offsets[index, 1]
        found.lifted[0, index], found.lifted[1, index], found.lifted[2, index] = x, y, x * x + y * y


@hot_leaf
def pad(found: Found, count: int) -> int:
    """Fill ``found.lifted`` up to whole blocks, and give its length."""
    for index in range(np.uint64(count), np.uint64(count + BLOCK)):
        found.lifted[0, index], found.lifted[1, index], found.lifted[2, index] = 0.0, 0.0, NONE
    return (count + BLOCK - 1) // BLOCK * BLOCK


@leaf
def _grid_shape(lattice: Lattice, width: float, n_points: int) -> tuple[int, int, int]:
    """The numbers of bins. They are half as wide along the first axis, which is scanned in runs."""
    while True:
        shape = (
            int(max(1.0, 2.0 / (width * lattice.inverse_heights[0]))),
            int(max(1.0, 1.0 / (width * lattice.inverse_heights[1]))),
            int(max(1.0, 1.0 / (width * (lattice.inverse_heights[2] or math.inf)))),
        )
        if float(shape[0]) * shape[1] * shape[2] <= 16.0 * n_points + 4096:
            return shape
        width *= 1.25


@leaf
def _bin_along(fraction: float, n_bins: int) -> int:
    """The bin of a fractional coordinate, after wrapping it into the box."""
    return max(0, min(int((fraction - np.floor(fraction)) * n_bins), n_bins - 1))


@kernel
def make_cell_list(points: np.ndarray, vectors: np.ndarray, width: float) -> CellList:
    """Sort finite (N, 3) points into bins of about ``width``, best set to the usual radius."""
    lattice = make_lattice(vectors)
    shape = _grid_shape(lattice, width, len(points))
    bounds = np.zeros(shape[0] * shape[1] * shape[2] + 2, np.int32)
    bins = np.empty(len(points), np.int32)
    for index in range(len(points)):
        fraction = multiply(lattice.reciprocal, row(points, index))
        line = _bin_along(fraction[2], shape[2]) * shape[1] + _bin_along(fraction[1], shape[1])
        bins[index] = line * shape[0] + _bin_along(fraction[0], shape[0])
        bounds[bins[index] + 2] += 1
    for index in range(2, len(bounds)):
        bounds[index] += bounds[index - 1]
    wrapped, order = np.empty((len(points), 3)), np.empty(len(points), np.int64)
    for index in range(len(points)):
        slot = bounds[bins[index] + 1]
        bounds[bins[index] + 1] += 1
        fraction = multiply(lattice.reciprocal, row(points, index))
        steps = (-np.floor(fraction[0]), -np.floor(fraction[1]), -np.floor(fraction[2]))
        set_row(wrapped, slot, translate(lattice, row(points, index), steps))
        order[slot] = index
    return CellList(lattice, shape, bounds, wrapped, order)


@leaf
def _span(fraction: float, reach: float, n_bins: int) -> tuple[int, int]:
    """The first and the last bin within ``reach``, both unwrapped."""
    return math.floor((fraction - reach) * n_bins), math.floor((fraction + reach) * n_bins)


@leaf
def _image_and_bin(index: int, n_bins: int) -> tuple[int, int]:
    """Split an unwrapped bin into its periodic image and its bin in the box."""
    if 0 <= index < n_bins:
        return 0, index
    return index // n_bins, index % n_bins


@leaf
def scan(grid: CellList, center: Vector, radius: float, found: Found) -> int:
    """``gather`` for a leaf: gives the count, or -1 when ``found`` is too small."""
    return _scan(grid, center, radius, found, np.bool_(False))


@hot_leaf
def scan_plane(grid: CellList, center: Vector, radius: float, found: Found) -> int:
    """``scan`` for points with z = 0. It fills ``found.lifted`` in place of the offsets."""
    return _scan(grid, center, radius, found, np.bool_(True))


@hot_leaf
def _scan(grid: CellList, center: Vector, radius: float, found: Found, is_flat: np.bool_) -> int:
    """Write each point of the bins in reach, and keep it by advancing the count, with no branch."""
    lattice, (n_a, n_b, n_c) = grid.lattice, grid.shape
    fraction = multiply(lattice.reciprocal, center)
    low_a, high_a = _span(fraction[0], radius * lattice.inverse_heights[0], n_a)
    low_b, high_b = _span(fraction[1], radius * lattice.inverse_heights[1], n_b)
    low_c, high_c = (
        (0, 0) if is_flat else _span(fraction[2], radius * lattice.inverse_heights[2], n_c)
    )
    origin = (-center[0], -center[1], -center[2])
    count: Any = np.uint64(0)  # unsigned indices spare numba its test for negative ones
    for c in range(low_c, high_c + 1):
        image_c, bin_c = _image_and_bin(c, n_c)
        for b in range(low_b, high_b + 1):
            image_b, bin_b = _image_and_bin(b, n_b)
            line, a = (bin_c * n_b + bin_b) * n_a, low_a
            while a <= high_a:
                image_a, bin_a = _image_and_bin(a, n_a)
                run = min(high_a - a + 1, n_a - bin_a)
                start, stop = grid.bounds[line + bin_a], grid.bounds[line + bin_a + run]
                if signed(count) + stop - start + SPARE > len(found.ids):
                    return -1
                shift = translate(lattice, origin, (float(image_a), float(image_b), float(image_c)))
                for slot in range(np.uint64(start), np.uint64(stop)):
                    offset = add(row(grid.points, slot), shift)
                    squared = offset[0] ** 2 + offset[1] ** 2
                    if is_flat:
                        found.lifted[0, count], found.lifted[1, count] = offset[0], offset[1]
                        found.lifted[2, count] = squared
                    else:
                        set_row(found.offsets, count, offset)
                        squared += offset[2] ** 2
                    found.ids[count] = grid.order[slot]
                    count += np.uint64(squared <= radius * radius)
                a += run
    return signed(count)


@inlined
def gather(grid: CellList, center: Vector, radius: float, found: Found) -> tuple[Found, int]:
    """Offsets from ``center`` to all images within ``radius``, which may exceed the box.

    Gives ``found``, or a larger one when that was too small, and the number of rows filled.
    """
    count = scan(grid, center, radius, found)
    if count < 0:
        found, count = _scan_with_more_room(grid, center, radius, found)
    return found, count


@kernel
def _scan_with_more_room(
    grid: CellList, center: Vector, radius: float, found: Found
) -> tuple[Found, int]:
    while True:
        found = more_room(found)
        count = scan(grid, center, radius, found)
        if count >= 0:
            return found, count


@leaf
def closest(offsets: np.ndarray, count: int) -> int:
    """The shortest of the first ``count`` rows, or -1 when there is none."""
    best, least = -1, math.inf
    for index in range(count):
        squared = dot(row(offsets, index), row(offsets, index))
        if squared < least:
            best, least = index, squared
    return best


@kernel
def nearest_points(
    points: np.ndarray, queries: np.ndarray, vectors: np.ndarray, first: float, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """For (Q, 3) queries: the nearest point's index, or -1 beyond ``limit``, and the offset to it.

    The search starts at the radius ``first`` and widens.
    """
    grid, found = make_cell_list(points, vectors, first), make_found(256)
    index, offsets = np.full(len(queries), -1), np.zeros((len(queries), 3))
    for query in range(len(queries) if len(points) else 0):
        radius, count = 0.5 * min(first, limit), 0
        while count == 0 and radius < limit:
            radius = min(2.0 * radius, limit)
            found, count = gather(grid, row(queries, query), radius, found)
        if count:
            best = closest(found.offsets, count)
            index[query] = found.ids[best]
            set_row(offsets, query, row(found.offsets, best))
    return index, offsets


@kernel
def _rows_of(positions: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    points = np.empty((len(atoms), 3))
    for index, atom in enumerate(atoms):
        set_row(points, index, row(positions, atom))
    return points


def are_clear(
    probes: np.ndarray, positions: np.ndarray, atoms: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """For each of (Q, 3) probes, whether none of ``positions[atoms]`` lies within ``radius``."""
    first = 3.0 * radius if 200 * len(probes) < len(atoms) else 0.6 * radius  # a fine grid must pay
    return nearest_points(_rows_of(positions, atoms), probes, vectors, first, radius)[0] < 0


@kernel
def images_around(
    points: np.ndarray, center: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """(n, 3) offsets from the (1, 3) center to all periodic images of the points within ``radius``."""
    found, count = gather(
        make_cell_list(points, vectors, radius), row(center, 0), radius, make_found(4096)
    )
    return found.offsets[:count]
