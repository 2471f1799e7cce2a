"""How each chain is shaped and packed among its six nearest neighbors.

Saved models depend on these definitions: a change needs a new model format.
"""

import math
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import Found, gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, summing_leaf, unsigned
from mdakit_membrane.kernels.pbc import Lattice, make_lattice, minimum_image
from mdakit_membrane.kernels.simd import NONE, index_mask, index_of, lesser
from mdakit_membrane.kernels.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    multiply,
    norm,
    row,
    scale,
    set_row,
    subtract,
    tangents,
    unit,
)

from .chains import Chains, trace_chain

OWN_FEATURES = (
    "straightness", "stiffness", "order", "alignment", "spacing", "spacing_spread", "hexagonal_order",
)  # fmt: skip
FEATURES = (
    *OWN_FEATURES, *(f"neighbor_{name}" for name in OWN_FEATURES), "hexagonal_coherence", "sterol_order",
)  # fmt: skip
_STRAIGHTNESS, _STIFFNESS, _ORDER, _ALIGNMENT, _SPACING, _SPREAD, _HEXAGONAL = range(7)
_N_OWN, _N_FEATURES = len(OWN_FEATURES), len(FEATURES)
_COHERENCE, _STEROL_ORDER = _N_FEATURES - 2, _N_FEATURES - 1

_SHELL = 6
_REACH = 12.0
"""In Å. Chains farther apart are no neighbors, and a missing neighbor counts as this far."""


class _Rods(NamedTuple):
    centers: np.ndarray
    axes: np.ndarray
    """Unit vectors along each chain."""
    inward: np.ndarray
    """Unit vectors from each chain's lipid's head to the center of its tails."""
    dyads: np.ndarray
    is_rigid: np.ndarray


class _Shells(NamedTuple):
    directors: np.ndarray
    ids: np.ndarray
    """(C, 6), nearest first, and -1 where there is none."""
    offsets: np.ndarray
    """(C, 6, 3), and zero where there is no neighbor."""
    sterols: np.ndarray
    """(C,), how many are within reach, counted less with distance."""
    bonds: np.ndarray
    """Room for the offsets of one shell and those of its members."""


@hot_leaf
def _stiffness(positions: np.ndarray, chains: Chains, chain: int, lattice: Lattice) -> float:
    """The share of dihedrals that are trans, or for beads the mean cosine of the bends."""
    start, stop = chains.bounds[chain], chains.bounds[chain + 1]
    is_atomistic, total = chains.per_node[chain] > 1, 0.0
    older = old = ZERO
    for place in range(start + 1, stop):
        step = subtract(
            row(positions, chains.atoms[place]), row(positions, chains.atoms[place - 1])
        )
        bond = unit(minimum_image(lattice, step))
        if is_atomistic:
            total += dot(unit(cross(older, old)), unit(cross(old, bond))) < -0.5
        else:
            total += dot(old, bond)
        older, old = old, bond
    return total / max(1, stop - start - 2 - is_atomistic)


@leaf
def _fill_rods(
    positions: np.ndarray, chains: Chains, lattice: Lattice, rods: _Rods, own: np.ndarray
) -> None:
    for lipid in range(len(chains.heads)):
        head, inward = row(positions, chains.heads[lipid]), ZERO
        for chain in range(chains.of_lipid[lipid], chains.of_lipid[lipid + 1]):
            path = trace_chain(positions, chains, chain, lattice)
            root = row(positions, chains.atoms[chains.bounds[chain]])
            inward = add(inward, minimum_image(lattice, subtract(root, head)))
            inward = add(inward, subtract(path.center, root))
            set_row(rods.centers, chain, path.center)
            set_row(rods.axes, chain, unit(path.span))
            for axis in range(3):
                set_row(
                    rods.dyads[chain], axis, scale(path.dyad[axis], 1 / max(path.n_segments, 1))
                )
            own[chain, _STRAIGHTNESS] = norm(path.span) / max(path.length, 1e-6)
            own[chain, _STIFFNESS] = _stiffness(positions, chains, chain, lattice)
        for chain in range(chains.of_lipid[lipid], chains.of_lipid[lipid + 1]):
            set_row(rods.inward, chain, unit(inward))
            rods.is_rigid[chain] = chains.is_rigid[lipid]


@hot_leaf
def _find_shell(
    rods: _Rods, chain: int, found: Found, count: int, shells: _Shells, squares: np.ndarray
) -> None:
    """The nearest chains across the local director, among lipids that face the same way."""
    director, inward, sterols = ZERO, row(rods.inward, chain), 0.0
    for index in range(count):
        other, offset = found.ids[index], row(found.offsets, index)
        if dot(inward, row(rods.inward, other)) > 0.0:
            weight = 1.0 - dot(offset, offset) / _REACH**2
            director = add_scaled(director, row(rods.axes, other), weight)
            sterols += weight * rods.is_rigid[other]
    shells.sterols[chain] = sterols
    director = unit(director) if director != ZERO else (0.0, 0.0, 1.0)
    set_row(shells.directors, chain, director)
    for place in range(_SHELL):
        shells.ids[chain, place], squares[place] = -1, _REACH**2
    across, n_candidates = found.lifted[0], 0
    for index in range(count):
        other, offset = found.ids[index], row(found.offsets, index)
        lateral = add_scaled(offset, director, -dot(offset, director))
        is_itself = (other == chain) & (dot(offset, offset) < 1e-6)
        found.ids[n_candidates], across[n_candidates] = other, dot(lateral, lateral)
        set_row(found.offsets, n_candidates, lateral)
        n_candidates += (not is_itself) & (dot(inward, row(rods.inward, other)) > 0.0)
    mask = index_mask(n_candidates)
    for place in range(min(_SHELL, n_candidates)):
        least = NONE
        for index in range(unsigned(n_candidates)):
            least = lesser(least, across[index], index, mask)
        nearest = index_of(least, mask)
        shells.ids[chain, place], squares[place] = found.ids[nearest], across[nearest]
        set_row(shells.offsets[chain], place, row(found.offsets, nearest))
        across[nearest] = NONE


@hot_leaf
def _list_bonds(shells: _Shells, chain: int, bonds: np.ndarray, count: int) -> int:
    """Append the offsets to a chain's neighbors to the (3, n) ``bonds``, and give their new count."""
    for place in range(_SHELL):
        for axis in range(3):
            bonds[axis, unsigned(count + place)] = shells.offsets[unsigned(chain), place, axis]
    return count + _SHELL


@summing_leaf
def _sixfold(bonds: np.ndarray, count: int, plane: tuple[Vector, Vector]) -> float:
    """The size of the sum of exp(6iθ) over the bonds' directions, seen in a plane. Zeros add nothing."""
    real = imaginary = 0.0
    for index in range(unsigned(count)):
        bond = (bonds[0, index], bonds[1, index], bonds[2, index])
        x, y = dot(bond, plane[0]), dot(bond, plane[1])
        inverse = 1.0 / max(x * x + y * y, 1e-12)
        cosine, sine = (x * x - y * y) * inverse, 2.0 * x * y * inverse
        real += cosine * (cosine * cosine - 3.0 * sine * sine)
        imaginary += sine * (3.0 * cosine * cosine - sine * sine)
    return math.sqrt(real * real + imaginary * imaginary)


@hot_leaf
def _measure_shell(
    rods: _Rods, chain: int, shells: _Shells, squares: np.ndarray, own: np.ndarray
) -> None:
    director, dyad = row(shells.directors, chain), rods.dyads[chain]
    along = dot(director, multiply((row(dyad, 0), row(dyad, 1), row(dyad, 2)), director))
    alignment = spacing = second_moment = 0.0
    for place in range(_SHELL):
        spacing += math.sqrt(squares[place]) / _SHELL
        second_moment += squares[place] / _SHELL
        if shells.ids[chain, place] >= 0:
            cosine = dot(row(rods.axes, chain), row(rods.axes, shells.ids[chain, place]))
            alignment += (1.5 * cosine**2 - 0.5) / _SHELL
    own[chain, _ORDER], own[chain, _ALIGNMENT] = 1.5 * along - 0.5, alignment
    own[chain, _SPACING] = spacing
    own[chain, _SPREAD] = math.sqrt(max(second_moment - spacing**2, 0.0))
    count = _list_bonds(shells, chain, shells.bonds, 0)
    own[chain, _HEXAGONAL] = _sixfold(shells.bonds, count, tangents(director)) / _SHELL


@hot_leaf
def _add_chain(
    rods: _Rods, chain: int, shells: _Shells, own: np.ndarray, share: float, features: np.ndarray
) -> None:
    """Sterols take up room in a shell, but their own values are left out of its means."""
    plane = tangents(row(shells.directors, chain))
    count, n_flexible = _list_bonds(shells, chain, shells.bonds, 0), 0
    for other in shells.ids[chain]:
        if other >= 0:
            count = _list_bonds(shells, other, shells.bonds, count)
            n_flexible += not rods.is_rigid[other]
    for column in range(_N_OWN):
        total = 0.0
        for other in shells.ids[chain]:
            if other >= 0 and not rods.is_rigid[other]:
                total += own[other, column]
        features[column] += share * own[chain, column]
        features[_N_OWN + column] += share * (
            total / n_flexible if n_flexible else own[chain, column]
        )
    features[_COHERENCE] += share * _sixfold(shells.bonds, count, plane) / (_SHELL * (_SHELL + 1))
    features[_STEROL_ORDER] += share * min(shells.sterols[chain], 1.0)


@leaf
def _gate_sterols(features: np.ndarray) -> None:
    """Sterols tell liquid-ordered from gel. Among disordered chains they must tell nothing."""
    order = 0.5 * (features[_ORDER] + features[_N_OWN + _ORDER])
    features[_STEROL_ORDER] *= min(max((order - 0.5) / 0.25, 0.0), 1.0)


@kernel
def packing_features(positions: np.ndarray, chains: Chains, vectors: np.ndarray) -> np.ndarray:
    """(L, 16): each lipid's ``FEATURES``, as the mean over its chains."""
    n_chains = len(chains.per_node)
    rods = _Rods(
        np.empty((n_chains, 3)), np.empty((n_chains, 3)), np.empty((n_chains, 3)),
        np.empty((n_chains, 3, 3)), np.empty(n_chains, np.bool_),
    )  # fmt: skip
    shells = _Shells(
        np.empty((n_chains, 3)), np.empty((n_chains, _SHELL), np.int64),
        np.zeros((n_chains, _SHELL, 3)), np.empty(n_chains), np.empty((3, _SHELL * (_SHELL + 1))),
    )  # fmt: skip
    own, squares = np.empty((n_chains, _N_OWN)), np.empty(_SHELL)
    _fill_rods(positions, chains, make_lattice(vectors), rods, own)
    grid, found = make_cell_list(rods.centers, vectors, _REACH), make_found(256)
    for slot, chain in enumerate(grid.order):
        found, count = gather(grid, row(grid.points, slot), _REACH, found)
        _find_shell(rods, chain, found, count, shells, squares)
        _measure_shell(rods, chain, shells, squares, own)
    features = np.zeros((len(chains.heads), _N_FEATURES))
    for lipid in range(len(features)):
        first, stop = chains.of_lipid[lipid], chains.of_lipid[lipid + 1]
        for chain in range(first, stop):
            _add_chain(rods, chain, shells, own, 1.0 / (stop - first), features[lipid])
        _gate_sterols(features[lipid])
    return features
