"""The shape of lipid chains, at the resolution of four carbons, and their local order."""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.grid import gather, make_found, make_grid
from mdakit_membrane.kernels.jit import hot_leaf, kernel, leaf, unsigned
from mdakit_membrane.kernels.lattice import Lattice, make_lattice, shortest_image
from mdakit_membrane.kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    dot,
    row,
    scale,
    set_row,
    subtract,
)


class Chains(NamedTuple):
    """Chain c has ``atoms[bounds[c]:bounds[c + 1]]``, and lipid l the chains ``of_lipid[l:l + 2]``."""

    atoms: np.ndarray
    bounds: np.ndarray
    per_node: np.ndarray
    """(C,), how many atoms in a row make one node. Any left at the tip are passed over."""
    of_lipid: np.ndarray
    heads: np.ndarray
    is_rigid: np.ndarray
    """(L,), true for a sterol, whose shape says nothing about the phase."""


class Path(NamedTuple):
    """The line through a chain's nodes."""

    center: Vector
    span: Vector
    """From the first node to the last."""
    length: float
    dyad: Matrix
    """The sum over its segments of the outer product of each one's direction with itself."""
    n_segments: int


@hot_leaf
def trace_chain(positions: np.ndarray, chains: Chains, chain: int, lattice: Lattice) -> Path:
    """Each atom is taken in the image next to the one before it, so the chain comes out whole."""
    start, per_node = chains.bounds[chain], chains.per_node[chain]
    n_nodes, atom = (
        (chains.bounds[chain + 1] - start) // per_node,
        row(positions, chains.atoms[start]),
    )
    first = previous = total = ZERO
    length, dyad = 0.0, ZERO_MATRIX
    for number in range(n_nodes):
        node = ZERO
        for place in range(start + number * per_node, start + (number + 1) * per_node):
            step = subtract(row(positions, chains.atoms[place]), atom)
            atom = add(atom, shortest_image(lattice, step))
            node = add_scaled(node, atom, 1.0 / per_node)
        if number == 0:
            first = node
        else:
            segment = subtract(node, previous)
            squared = max(dot(segment, segment), 1e-12)
            length, dyad = length + math.sqrt(squared), add_outer(dyad, segment, 1.0 / squared)
        previous, total = node, add(total, node)
    return Path(scale(total, 1.0 / n_nodes), subtract(previous, first), length, dyad, n_nodes - 1)


@leaf
def _sum_tails(
    positions: np.ndarray, chains: Chains, lattice: Lattice, centers: np.ndarray, dyads: np.ndarray
) -> None:
    """Fill each lipid's center of tails, and the six entries of its dyad, of unit trace."""
    for lipid in range(len(centers)):
        first, stop = chains.of_lipid[lipid], chains.of_lipid[lipid + 1]
        center = row(positions, chains.heads[lipid])
        squares, products = ZERO, ZERO
        for chain in range(first, stop):
            path = trace_chain(positions, chains, chain, lattice)
            offset, dyad = shortest_image(lattice, subtract(path.center, center)), path.dyad
            center = add_scaled(center, offset, 1.0 / (chain - first + 1))
            squares = add(squares, (dyad[0][0], dyad[1][1], dyad[2][2]))
            products = add(products, (dyad[0][1], dyad[0][2], dyad[1][2]))
        trace = squares[0] + squares[1] + squares[2]
        weight = 0.0 if chains.is_rigid[lipid] or trace == 0.0 else 0.5 * (stop - first) / trace
        set_row(centers, lipid, center)
        set_row(dyads[0], lipid, scale(squares, weight))
        set_row(dyads[1], lipid, scale(products, weight))


@kernel
def local_order(
    positions: np.ndarray, chains: Chains, vectors: np.ndarray, radius: float, fewest: float
) -> np.ndarray:
    """(L,) nematic order of the tail segments within ``radius`` of each lipid's tails.

    It is the norm of their traceless order tensor: 1 when all are parallel and 0 when they point
    anywhere. It needs no normal, so tilt and curvature leave it alone. A few segments always look
    ordered, so where the weights add up to less than ``fewest`` lipids, the rest counts as isotropic.
    """
    centers, dyads = np.empty((len(chains.heads), 3)), np.empty((2, len(chains.heads), 3))
    _sum_tails(positions, chains, make_lattice(vectors), centers, dyads)
    grid, found, order = (
        make_grid(centers, vectors, radius),
        make_found(256),
        np.empty(len(centers)),
    )
    all_squares, all_products = dyads[0], dyads[1]
    for slot in range(len(centers)):
        found, count = gather(grid, row(grid.points, slot), radius, found)
        squares, products = ZERO, ZERO
        for index in range(unsigned(count)):
            offset, other = row(found.offsets, index), unsigned(found.ids[index])
            weight = 1.0 - dot(offset, offset) * (1.0 / radius**2)
            squares = add_scaled(squares, row(all_squares, other), weight)
            products = add_scaled(products, row(all_products, other), weight)
        trace = squares[0] + squares[1] + squares[2]
        anisotropy = dot(squares, squares) + 2.0 * dot(products, products) - trace**2 / 3.0
        order[grid.order[slot]] = math.sqrt(max(1.5 * anisotropy, 0.0)) / max(trace, fewest)
    return order
