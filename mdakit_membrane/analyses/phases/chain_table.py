"""The lipids' chains, laid out for the kernels."""

import numpy as np

from mdakit_membrane.analyses.phases.kernels.chains import Chains
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.arrays import bounds_of, ranges
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species

CARBONS_PER_NODE = 4
"""Carbons are averaged in groups of a Martini bead's size, so that order compares across models."""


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
