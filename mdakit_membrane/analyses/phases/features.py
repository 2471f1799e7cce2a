"""The features that phase models classify, from plain arrays and from frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError, check_count
from mdakit_membrane.geometry.cell import box_vectors
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.system.arrays import as_floats, bounds_of, ranges
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .kernels import packing
from .kernels.chains import Chains, local_order, whole_molecules

CARBONS_PER_NODE = 4
"""Carbons are averaged in groups of a Martini bead's size, so that order compares across models."""
FEATURES = (*packing.FEATURES, "local_order")
"""The features of ``method="environment"``. Saved models depend on them: a change needs a new format."""
_ORDER_RADIUS, _FEWEST_LIPIDS = 18.0, 2.5

FrameFeatures = Callable[[Frame], np.ndarray]
"""Gives (n, D) for the n lipids of one species."""


def atoms_per_node(n_atoms: int, coarse_grained: bool) -> int:
    return 1 if coarse_grained or n_atoms < 2 * CARBONS_PER_NODE else CARBONS_PER_NODE


def _paths(kind: Species) -> list[tuple[int, ...]]:
    """The atoms along each chain of a species.

    A sterol is a rod from its head to its tip. A lone bead gets its direction from the head.
    """
    if kind.is_sterol:
        return [(kind.head, chain[len(chain) // 2], chain[-1]) for chain in kind.chains]
    return [chain if len(chain) > 1 else (kind.head, *chain) for chain in kind.chains]


def chain_table(lipids: Lipids) -> Chains:
    paths = [_paths(kind) for kind in lipids.species]
    if not any(paths):
        raise MembraneError(
            "The lipids have no tail atoms, so their phase cannot be told: "
            "use a trajectory with whole lipids."
        )
    of_lipid = bounds_of(np.array([len(each) for each in paths])[lipids.species_index])
    sizes, per_node = np.empty((2, of_lipid[-1]), np.int64)
    for kind, rows in lipids.by_species():
        for number, path in enumerate(_paths(kind)):
            sizes[of_lipid[rows] + number] = len(path)
            per_node[of_lipid[rows] + number] = atoms_per_node(len(path), kind.coarse_grained)
    bounds = bounds_of(sizes)
    atoms = np.empty(bounds[-1], np.int64)
    for kind, rows in lipids.by_species():
        for number, path in enumerate(_paths(kind)):
            chains = of_lipid[rows] + number
            atoms[ranges(bounds[chains], sizes[chains])] = lipids.atoms_at(rows, path).ravel()
    heads = lipids.head_atoms.astype(np.int64)
    return Chains(atoms, bounds, per_node, of_lipid, heads, lipids.per_lipid("is_sterol"))


class Conformations(NamedTuple):
    """MLLPA's two feature spaces, in Å."""

    coordinates: np.ndarray
    """(..., A, 2): each atom's distance from the long axis, and its height along it."""
    distances: np.ndarray
    """(..., P), between the ``pairs``."""
    pairs: np.ndarray
    """(P, 2), the atoms that ``rank`` bonds separate."""


def ranked_pairs(graph: BondGraph, rank: int) -> np.ndarray:
    """The (P, 2) pairs of atoms that are ``rank`` bonds apart.

    They are sorted by the lower atom, and then as a breadth-first walk meets the other.
    """
    pairs = [
        (atom, other)
        for atom in graph.neighbors
        for other, steps in graph.steps_from(atom).items()
        if steps == rank and other > atom
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)


def checked_pairs(graph: BondGraph, rank: int) -> np.ndarray:
    pairs = ranked_pairs(graph, check_count("rank", rank, 1))
    if not len(pairs):
        longest = max(max(graph.steps_from(atom).values()) for atom in graph.neighbors)
        raise MembraneError(f"No two atoms are {rank} bonds apart: use a rank up to {longest}.")
    return pairs


def _conformations(whole: np.ndarray, masses: np.ndarray, pairs: np.ndarray) -> Conformations:
    """MLLPA's features of whole molecules. The long axis is that of the gyration tensor."""
    centered = whole - (masses @ whole / masses.sum())[..., None, :]
    gyration = np.swapaxes(centered * masses[:, None], -1, -2) @ centered
    heights = (centered @ np.linalg.eigh(gyration)[1][..., -1:])[..., 0]
    heights *= np.where(heights[..., :1] < 0, -1, 1)
    radii = np.sqrt(np.maximum(np.sum(centered**2, axis=-1) - heights**2, 0))
    distances = np.linalg.norm(whole[..., pairs[:, 0], :] - whole[..., pairs[:, 1], :], axis=-1)
    return Conformations(np.stack([radii, heights], axis=-1), distances, pairs)


@dataclass(frozen=True)
class PublishedFeatures:
    """The features of ``method="published"`` in a frame.

    Each row holds r0, z0, r1, z1, ... and then the distances.
    """

    atoms: np.ndarray
    """(n, A) indices into the Universe, in the order of the model's atoms."""
    masses: np.ndarray
    tree: np.ndarray
    pairs: np.ndarray

    def __call__(self, frame: Frame) -> np.ndarray:
        whole = whole_molecules(frame.positions, self.atoms, self.tree, frame.cell.vectors)
        coordinates, distances, _ = _conformations(whole, self.masses, self.pairs)
        return np.hstack([coordinates.reshape(len(whole), -1), distances])


@dataclass(frozen=True)
class EnvironmentFeatures:
    """The features of ``method="environment"`` in a frame, for the lipids in ``rows``."""

    chains: Chains
    """The chains of all lipids, as any may be a neighbor."""
    rows: np.ndarray

    def __call__(self, frame: Frame) -> np.ndarray:
        return frame.once("packing", self._of_all).take(self.rows, axis=0)

    def _of_all(self, frame: Frame) -> np.ndarray:
        return _environments(frame.positions, self.chains, frame.cell.vectors)


def _environments(positions: np.ndarray, chains: Chains, vectors: np.ndarray) -> np.ndarray:
    order = local_order(positions, chains, vectors, _ORDER_RADIUS, _FEWEST_LIPIDS)
    return np.column_stack([packing.packing_features(positions, chains, vectors), order])


def _checked_molecules(positions: ArrayLike) -> np.ndarray:
    array = as_floats(positions)
    if array.ndim < 2 or array.shape[-1] != 3 or not array.size or not np.isfinite(array).all():
        raise MembraneError(
            f"positions of shape {array.shape} cannot be used: give finite numbers, "
            "shaped (..., lipids, atoms, 3)."
        )
    return array


def _checked_atoms(name: str, indices: ArrayLike, n_atoms: int) -> np.ndarray:
    array = np.asarray(indices)
    if array.dtype.kind not in "iu" or not array.size or array.min() < 0 or array.max() >= n_atoms:
        raise MembraneError(
            f"{name} must hold atoms of one molecule: count from 0 to {n_atoms - 1}."
        )
    return array


def conformation_features(
    positions: ArrayLike,
    bonds: ArrayLike,
    rank: int,
    *,
    masses: ArrayLike | None = None,
    box: ArrayLike | None = None,
) -> Conformations:
    """The two feature spaces of ``method="published"``, for molecules of one species.

    Parameters
    ----------
    positions : (..., A, 3) array
        Of the A heavy atoms or beads of each molecule, in Å.
    bonds : (B, 2) array of int
        They count a molecule's atoms from 0.
    rank : int
        The number of bonds between the atoms of a pair.
    masses : (A,) array, optional
        By default they are equal.
    box : (3,), (6,) or (3, 3) array, optional
        Lengths, lengths and angles, or vectors. Give one if molecules may be broken over its
        boundary.

    Returns
    -------
    named tuple
        ``coordinates``, (..., A, 2): each atom's distance from the long axis, and its height along
        it. ``distances``, (..., P): those between the ``pairs``, (P, 2).

    References
    ----------
    Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python module
    to study phase-specific events in lipid membranes. J. Comput. Chem. doi:10.1002/jcc.26508
    """
    array = _checked_molecules(positions)
    n_atoms = array.shape[-2]
    pairs = _checked_atoms("bonds", bonds, n_atoms).reshape(-1, 2).tolist()
    graph = BondGraph(range(n_atoms), pairs)
    weights = np.ones(n_atoms) if masses is None else as_floats(masses)
    if weights.shape != (n_atoms,) or not (weights >= 0).all() or not weights.any():
        raise MembraneError(f"masses cannot be used: give {n_atoms} positive numbers.")
    if box is not None:
        atoms = np.arange(array.size // 3).reshape(-1, n_atoms)
        tree = np.array(graph.tree(0))
        whole = whole_molecules(array.reshape(-1, 3), atoms, tree, box_vectors(box))
        array = whole.reshape(array.shape)
    return _conformations(array, weights, checked_pairs(graph, rank))


def environment_features(
    positions: ArrayLike,
    chains: Sequence[Sequence[int]],
    box: ArrayLike,
    *,
    head: int = 0,
    coarse_grained: bool = True,
) -> dict[str, np.ndarray]:
    """The features of ``method="environment"`` by name, (L,) each, for one frame of one species.

    Parameters
    ----------
    positions : (L, A, 3) array
        Of all lipids of the membrane, in Å.
    chains : sequence of sequences of int
        Each chain's carbons or beads, from the head's end to the tip, counted from 0.
    box : (3,), (6,) or (3, 3) array
        Lengths, lengths and angles, or vectors.
    head : int, default 0
        An atom of the head group.
    coarse_grained : bool, default True
        Whether the chains are of beads. Those of atoms are first averaged in groups, like beads.

    Returns
    -------
    dict of (L,) arrays
    """
    array = _checked_molecules(positions)
    if array.ndim != 3 or not len(chains) or min(map(len, chains)) < 2:
        raise MembraneError(
            "Give one frame shaped (lipids, atoms, 3), and chains of two atoms or more."
        )
    n_lipids, n_atoms, _ = array.shape
    own = _checked_atoms(
        "chains and head", [head, *(atom for each in chains for atom in each)], n_atoms
    )
    atoms = own + n_atoms * np.arange(n_lipids)[:, None]
    sizes = np.tile([len(chain) for chain in chains], n_lipids)
    table = Chains(
        atoms[:, 1:].ravel(),
        bounds_of(sizes),
        np.array([atoms_per_node(size, coarse_grained) for size in sizes]),
        np.arange(n_lipids + 1) * len(chains),
        atoms[:, 0].copy(),
        np.zeros(n_lipids, bool),
    )
    values = _environments(array.reshape(-1, 3).astype(np.float32), table, box_vectors(box))
    return dict(zip(FEATURES, values.T, strict=True))
