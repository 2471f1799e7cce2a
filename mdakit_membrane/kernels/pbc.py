"""Periodic boundary conditions: the minimum image in any triclinic box, in two or three dimensions.

Rounding the fractional coordinates is enough only for a short offset. So the box vectors are first
reduced to short, nearly orthogonal ones, and for a longer offset the 27 images around the rounded
one are compared.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit.decorators import kernel, leaf
from .vectors import (
    ZERO,
    Matrix,
    Vector,
    add,
    add_scaled,
    cofactors,
    dot,
    multiply,
    norm,
    row,
    scale,
    set_row,
    subtract,
)


class Lattice(NamedTuple):
    """A periodic box, prepared for finding minimum images."""

    basis: Matrix
    """The shortest, most nearly orthogonal vectors that give the same periodic images."""
    reciprocal: Matrix
    """Rows whose dot products with a point are its fractional coordinates."""
    inverse_heights: Vector
    """One over the distance between each pair of opposite faces."""
    safe_squared: float
    """A vector whose squared length is below this is its own minimum image."""


@leaf
def _shortened(vector: Vector, by: Vector) -> Vector:
    """One step of lattice reduction: subtract the multiple of ``by`` that leaves the least."""
    length_squared = dot(by, by)
    if length_squared == 0.0 or abs(dot(vector, by)) <= 0.500001 * length_squared:
        return vector
    return add_scaled(vector, by, -np.rint(dot(vector, by) / length_squared))


@leaf
def make_lattice(vectors: np.ndarray) -> Lattice:
    """Reduce (3, 3) box vectors. With a third vector of zero, only x and y are periodic."""
    a, b, c = row(vectors, 0), row(vectors, 1), row(vectors, 2)
    for _ in range(64):
        before = (a, b, c)
        b = _shortened(b, a)
        a = _shortened(a, b)
        c = _shortened(_shortened(c, b), a)
        a, b = _shortened(a, c), _shortened(b, c)
        if dot(a, a) + dot(b, b) + dot(c, c) >= (
            dot(before[0], before[0]) + dot(before[1], before[1]) + dot(before[2], before[2])
        ):
            break
    flat = dot(c, c) == 0.0
    faces = cofactors((a, b, (0.0, 0.0, 1.0) if flat else c))
    factor = 1.0 / dot(a, faces[0])
    reciprocal = (
        scale(faces[0], factor),
        scale(faces[1], factor),
        ZERO if flat else scale(faces[2], factor),
    )
    inverse_heights = (norm(reciprocal[0]), norm(reciprocal[1]), norm(reciprocal[2]))
    thinnest = max(inverse_heights[0], inverse_heights[1], inverse_heights[2])
    return Lattice((a, b, c), reciprocal, inverse_heights, (0.5 / thinnest) ** 2)


@leaf
def translate(lattice: Lattice, point: Vector, steps: Vector) -> Vector:
    """Move a point by these multiples of the reduced box vectors."""
    point = add_scaled(point, lattice.basis[0], steps[0])
    point = add_scaled(point, lattice.basis[1], steps[1])
    return add_scaled(point, lattice.basis[2], steps[2])


@leaf
def _search_images(lattice: Lattice, offset: Vector) -> Vector:
    fraction = multiply(lattice.reciprocal, offset)
    steps = (-np.rint(fraction[0]), -np.rint(fraction[1]), -np.rint(fraction[2]))
    best = rounded = translate(lattice, offset, steps)
    if dot(best, best) < lattice.safe_squared:
        return best
    for code in range(27):
        image = translate(lattice, rounded, (code % 3 - 1.0, code // 3 % 3 - 1.0, code // 9 - 1.0))
        if dot(image, image) < dot(best, best):
            best = image
    return best


@leaf
def minimum_image(lattice: Lattice, offset: Vector) -> Vector:
    """The shortest of all periodic images of an offset."""
    if dot(offset, offset) < lattice.safe_squared:
        return offset
    return _search_images(lattice, offset)


@kernel
def minimum_images(offsets: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The minimum image of each of (N, 3) offsets."""
    lattice, images = make_lattice(vectors), np.empty((len(offsets), 3))
    for index in range(len(offsets)):
        set_row(images, index, minimum_image(lattice, row(offsets, index)))
    return images


@kernel
def cell_vectors(dimensions: np.ndarray) -> np.ndarray:
    """(3, 3) box vectors from lengths and angles in degrees. Right angles give exact zeros."""
    cosines = np.zeros(3)
    for axis in range(3):
        if dimensions[3 + axis] != 90.0:
            cosines[axis] = math.cos(math.radians(dimensions[3 + axis]))
    sine = math.sqrt(1.0 - cosines[2] ** 2)
    lean = (cosines[0] - cosines[1] * cosines[2]) / sine
    rise = math.sqrt(1.0 - cosines[1] ** 2 - lean**2)
    vectors = np.zeros((3, 3))
    vectors[0, 0] = dimensions[0]
    set_row(vectors, 1, scale((cosines[2], sine, 0.0), dimensions[1]))
    set_row(vectors, 2, scale((cosines[1], lean, rise), dimensions[2]))
    return vectors


@kernel
def centroids(
    positions: np.ndarray, atoms: np.ndarray, bounds: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """(G, 3) centroids of the compact groups ``atoms[bounds[g]:bounds[g + 1]]``, made whole."""
    lattice = make_lattice(vectors)
    centers = np.empty((len(bounds) - 1, 3))
    for group in range(len(centers)):
        start, stop = bounds[group], bounds[group + 1]
        center = row(positions, atoms[start])
        if stop > start + 1:
            total = ZERO
            for member in range(start + 1, stop):
                offset = subtract(row(positions, atoms[member]), center)
                total = add(total, minimum_image(lattice, offset))
            center = add_scaled(center, total, 1.0 / (stop - start))
        set_row(centers, group, center)
    return centers


@kernel
def heads_and_axes(
    positions: np.ndarray,
    heads: np.ndarray,
    chains: np.ndarray,
    bounds: np.ndarray,
    vectors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each lipid's head, and the vector to it from the mean of its chains' tips: (L, 3) each.

    ``chains[bounds[l]:bounds[l + 1]]`` holds the middle and the tip atom of each chain. Going
    by the middle makes a lipid whole even when it is longer than half of the box.
    """
    lattice = make_lattice(vectors)
    points, axes = np.empty((len(heads), 3)), np.empty((len(heads), 3))
    for lipid in range(len(heads)):
        head, total = row(positions, heads[lipid]), ZERO
        for chain in range(bounds[lipid], bounds[lipid + 1]):
            middle, tip = row(positions, chains[chain, 0]), row(positions, chains[chain, 1])
            total = add(total, minimum_image(lattice, subtract(head, middle)))
            total = add(total, minimum_image(lattice, subtract(middle, tip)))
        set_row(points, lipid, head)
        set_row(axes, lipid, scale(total, 1.0 / max(1, bounds[lipid + 1] - bounds[lipid])))
    return points, axes


@kernel
def mean_depth(
    sites: np.ndarray,
    normals: np.ndarray,
    ends: np.ndarray,
    heads: np.ndarray,
    axes: np.ndarray,
    vectors: np.ndarray,
) -> float:
    """The mean height of (n, 3) sites over the tips of their lipids' tails, along their normals.

    ``ends`` (n,) gives each site's row in ``heads`` and ``axes``, which come from
    ``heads_and_axes``.
    """
    lattice, total = make_lattice(vectors), 0.0
    for site, end in enumerate(ends):
        to_head = minimum_image(lattice, subtract(row(heads, end), row(sites, site)))
        total += dot(subtract(row(axes, end), to_head), row(normals, site))
    return total / len(ends)


@kernel
def all_have_atom(
    probes: np.ndarray, positions: np.ndarray, atoms: np.ndarray, vectors: np.ndarray, radius: float
) -> bool:
    """True only if one of ``positions[atoms]`` lies within ``radius`` of each of (Q, 3) probes.

    It tries one image of each atom, and stops at the first that will do.
    """
    lattice = make_lattice(vectors)
    for probe in range(len(probes)):
        for atom in atoms:
            offset = subtract(row(positions, atom), row(probes, probe))
            a, b, c = multiply(lattice.reciprocal, offset)
            offset = translate(lattice, offset, (-np.rint(a), -np.rint(b), -np.rint(c)))
            if dot(offset, offset) < radius**2:
                break
        else:
            return False
    return True


@kernel
def reduced_vectors(vectors: np.ndarray) -> np.ndarray:
    """The shortest (3, 3) vectors with the same periodic images."""
    basis, reduced = make_lattice(vectors).basis, np.empty((3, 3))
    for axis in range(3):
        set_row(reduced, axis, basis[axis])
    return reduced
