"""The shape of lipid chains, at the resolution of four carbons, and their local order."""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import Found, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import (
    hot_leaf,
    kernel,
    leaf,
    signed,
    summing_leaf,
    unsigned,
)
from mdakit_membrane.kernels.pbc import Lattice, make_lattice, minimum_image
from mdakit_membrane.kernels.simd import BLOCK
from mdakit_membrane.kernels.threads import Share, in_shares, range_of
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
    n_nodes, share = chains.bounds[chain + 1] - start, 1.0
    if per_node > 1:  # beads are spared the divisions
        n_nodes, share = n_nodes // per_node, 1.0 / per_node
    atom = row(positions, unsigned(chains.atoms[start]))
    first = previous = total = ZERO
    length, dyad = 0.0, ZERO_MATRIX
    for number in range(n_nodes):
        node = ZERO
        for place in range(start + number * per_node, start + (number + 1) * per_node):
            step = subtract(row(positions, unsigned(chains.atoms[unsigned(place)])), atom)
            atom = add(atom, minimum_image(lattice, step))
            node = add_scaled(node, atom, share)
        if number == 0:
            first = node
        else:
            segment = subtract(node, previous)
            squared = max(dot(segment, segment), 1e-12)
            length, dyad = length + math.sqrt(squared), add_outer(dyad, segment, 1.0 / squared)
        previous, total = node, add(total, node)
    return Path(scale(total, 1.0 / n_nodes), subtract(previous, first), length, dyad, n_nodes - 1)


@kernel
def _sum_tails(
    positions: np.ndarray,
    chains: Chains,
    vectors: np.ndarray,
    centers: np.ndarray,
    dyads: np.ndarray,
    share: Share,
) -> None:
    """Fill each lipid's center of tails, and the six entries of its dyad, of unit trace."""
    lattice, all_squares, all_products = make_lattice(vectors), dyads[0], dyads[1]
    for lipid in range(*range_of(share, len(centers))):
        first, stop = chains.of_lipid[lipid], chains.of_lipid[lipid + 1]
        center = row(positions, chains.heads[lipid])
        squares, products = ZERO, ZERO
        for chain in range(first, stop):
            path = trace_chain(positions, chains, chain, lattice)
            offset, dyad = minimum_image(lattice, subtract(path.center, center)), path.dyad
            center = add_scaled(center, offset, 1.0 / (chain - first + 1))
            squares = add(squares, (dyad[0][0], dyad[1][1], dyad[2][2]))
            products = add(products, (dyad[0][1], dyad[0][2], dyad[1][2]))
        trace = squares[0] + squares[1] + squares[2]
        weight = 0.0 if chains.is_rigid[lipid] or trace == 0.0 else 0.5 * (stop - first) / trace
        set_row(centers, lipid, center)
        set_row(all_squares, lipid, scale(squares, weight))
        set_row(all_products, lipid, scale(products, weight))


@leaf
def _bounding_sphere(points: np.ndarray, start: int, stop: int) -> tuple[Vector, float]:
    center, squared = ZERO, 0.0
    for slot in range(start, stop):
        center = add_scaled(center, row(points, slot), 1.0 / (stop - start))
    for slot in range(start, stop):
        offset = subtract(row(points, slot), center)
        squared = max(squared, dot(offset, offset))
    return center, math.sqrt(squared)


@leaf
def _tabulate(found: Found, count: int, dyads: np.ndarray, table: np.ndarray) -> int:
    """(9, n): the offsets of the lipids found, then their dyads. Gives n, padded with blanks."""
    for entry in range(9):
        for index in range(BLOCK):
            table[entry, unsigned(count + index)] = 0.0
    for index in range(unsigned(count)):
        other = unsigned(found.ids[index])
        for axis in range(3):
            table[axis, index] = found.offsets[index, axis]
            table[3 + axis, index] = dyads[0, other, axis]
            table[6 + axis, index] = dyads[1, other, axis]
    return (count + BLOCK - 1) // BLOCK * BLOCK


@summing_leaf
def _order_at(place: Vector, table: np.ndarray, count: int, radius: float, fewest: float) -> float:
    """The sums are in single precision, like the coordinates."""
    zero, one, falloff = np.float32(0), np.float32(1), np.float32(1.0 / radius**2)
    at_x, at_y, at_z = np.float32(place[0]), np.float32(place[1]), np.float32(place[2])
    xx = yy = zz = xy = xz = yz = zero
    for index in range(unsigned(count)):
        x, y, z = table[0, index] - at_x, table[1, index] - at_y, table[2, index] - at_z
        weight = max(zero, one - (x * x + y * y + z * z) * falloff)
        xx += weight * table[3, index]
        yy += weight * table[4, index]
        zz += weight * table[5, index]
        xy += weight * table[6, index]
        xz += weight * table[7, index]
        yz += weight * table[8, index]
    trace = float(xx + yy + zz)
    anisotropy = float(xx**2 + yy**2 + zz**2 + 2.0 * (xy**2 + xz**2 + yz**2)) - trace**2 / 3.0
    return math.sqrt(max(1.5 * anisotropy, 0.0)) / max(trace, fewest)


@kernel
def _order_in_share(
    centers: np.ndarray,
    dyads: np.ndarray,
    vectors: np.ndarray,
    radius: float,
    fewest: float,
    order: np.ndarray,
    share: Share,
) -> None:
    """The lipids of one bin share a search, which costs more than the sums do."""
    grid = make_cell_list(centers, vectors, 2.0 * radius)
    found = make_found(512)
    table = np.empty((9, 512), np.float32)
    first, last = range_of(share, len(grid.bounds) - 2)
    for index in range(first, last):
        start, stop = signed(grid.bounds[index]), signed(grid.bounds[index + 1])
        if start == stop:
            continue
        center, extent = _bounding_sphere(grid.points, start, stop)
        found, count = gather(grid, center, radius + extent, found)
        if count + BLOCK > table.shape[1]:
            table = np.empty((9, 2 * count + BLOCK), np.float32)
        count = _tabulate(found, count, dyads, table)
        for slot in range(start, stop):
            place = subtract(row(grid.points, slot), center)
            order[grid.order[slot]] = _order_at(place, table, count, radius, fewest)


def local_order(
    positions: np.ndarray, chains: Chains, vectors: np.ndarray, radius: float, fewest: float
) -> np.ndarray:
    """(L,) nematic order of the tail segments within ``radius`` of each lipid's tails.

    It is the norm of their traceless order tensor: 1 when all are parallel and 0 when they point
    anywhere. It needs no normal, so tilt and curvature leave it alone. A few segments always look
    ordered, so where the weights add up to less than ``fewest`` lipids, the rest counts as isotropic.
    """
    n_lipids = len(chains.heads)
    centers, dyads, order = np.empty((n_lipids, 3)), np.empty((2, n_lipids, 3)), np.empty(n_lipids)
    in_shares(n_lipids, _sum_tails, positions, chains, vectors, centers, dyads)
    in_shares(n_lipids, _order_in_share, centers, dyads, vectors, radius, fewest, order)
    return order


@kernel
def whole_molecules(
    positions: np.ndarray, atoms: np.ndarray, tree: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """(n, A, 3) positions of (n, A) atoms, each in the image next to the one it is bonded to.

    ``tree`` is (A, 2): each column with its parent, parents first. A root is its own parent.
    """
    lattice, whole = make_lattice(vectors), np.empty((len(atoms), atoms.shape[1], 3))
    for molecule in range(len(atoms)):
        own = whole[molecule]
        for step in range(len(tree)):
            column, parent = tree[step, 0], tree[step, 1]
            position = row(positions, atoms[molecule, column])
            anchor = position if parent == column else row(own, parent)
            set_row(own, column, add(anchor, minimum_image(lattice, subtract(position, anchor))))
    return whole
