"""The order of bonds along a normal, with the hydrogens of united atoms rebuilt."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, unsigned
from mdakit_membrane.kernels.pbc import Lattice, make_lattice, minimum_image
from mdakit_membrane.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    row,
    scale,
    subtract,
    unit,
)

BOND, METHYL, METHINE, ALKENE, METHYLENE, VINYL = range(6)
"""How a direction follows from a center and up to three other atoms.

BOND: to the first. METHYL: CH₃ on the first. METHINE and ALKENE: CH among three or two.
METHYLENE: CH₂ between two. VINYL: =CH₂ on the first, in the plane of the second. In the last two,
a hand of 1 or -1 chooses the hydrogen.
"""
_ALONG, _ACROSS = math.sqrt(1 / 3), math.sqrt(2 / 3)
"""The cosine and the sine of half the tetrahedral angle."""


@hot_leaf
def _offset(lattice: Lattice, positions: np.ndarray, origin: Vector, atom: int) -> Vector:
    offset = subtract(row(positions, unsigned(atom)), origin)
    if dot(offset, offset) < lattice.safe_squared:
        return offset
    return minimum_image(lattice, offset)


@leaf
def _rebuilt(rule: int, hand: int, first: Vector, second: Vector, third: Vector) -> Vector:
    """Along a C–H bond, either way, from the offsets of the other atoms."""
    first = unit(first)
    if rule == VINYL:
        sideways = unit(add_scaled(second, first, -dot(second, first)))
        return add_scaled(first, sideways, hand * math.sqrt(3.0))
    second = unit(second)
    inward = add(first, second)
    if rule == METHINE:
        return add(inward, unit(third))
    if rule == ALKENE:
        return inward
    return add_scaled(scale(unit(inward), _ALONG), unit(cross(first, second)), hand * _ACROSS)


@kernel
def add_orders(
    positions: np.ndarray,
    vectors: np.ndarray,
    atoms: np.ndarray,
    lipids: np.ndarray,
    recipes: np.ndarray,
    weights: np.ndarray,
    normals: np.ndarray,
    sides: np.ndarray,
    totals: np.ndarray,
) -> np.ndarray:
    """Each lipid's weighted sum of S. NaN for one whose side is 0, which counts toward nothing.

    ``lipids`` is (L, 3): where its ``atoms`` start, and its range of ``recipes``. These are (B, 6):
    the rule, the hand, the center and three more atoms. ``totals`` is (2, B, 2), and gains the sum
    of S and the count of each bond in the upper and the lower leaflet.
    """
    lattice, orders = make_lattice(vectors), np.full(len(lipids), np.nan)
    for lipid in range(len(lipids)):
        start, normal = lipids[lipid, 0], row(normals, lipid)
        if sides[lipid] == 0 or lipids[lipid, 1] == lipids[lipid, 2]:
            continue
        leaflet, total = unsigned(sides[lipid] < 0), 0.0
        for bond in range(unsigned(lipids[lipid, 1]), unsigned(lipids[lipid, 2])):
            rule = recipes[bond, 0]
            center = row(positions, unsigned(atoms[unsigned(start + recipes[bond, 2])]))
            along = _offset(lattice, positions, center, atoms[unsigned(start + recipes[bond, 3])])
            if rule > METHYL:
                second = _offset(lattice, positions, center, atoms[start + recipes[bond, 4]])
                third = _offset(lattice, positions, center, atoms[start + recipes[bond, 5]])
                along = _rebuilt(rule, recipes[bond, 1], along, second, third)
            order = 1.5 * dot(along, normal) ** 2 / dot(along, along) - 0.5
            if rule == METHYL:  # three tetrahedral bonds average to -1/3 of their axis's order
                order /= -3.0
            if not math.isnan(order):
                totals[leaflet, bond, 0] += order
                totals[leaflet, bond, 1] += 1.0
            if weights[bond] != 0.0:
                total += weights[bond] * order
        orders[lipid] = total
    return orders
