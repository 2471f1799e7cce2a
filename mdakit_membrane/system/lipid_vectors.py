"""The two atoms of each lipid between which a vector runs."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from mdakit_membrane.errors import MembraneError, check_choice, nearest_hint
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atomistic.lipids import element_of


def vector_atoms(lipids: Lipids, vector: str | Sequence[str]) -> np.ndarray:
    """(L, 2) atoms, from and to. -1 for a species that lacks them."""
    names = vector.split() if isinstance(vector, str) else vector
    is_pair = isinstance(names, Sequence) and len(names) == 2 and names[0] != names[1]
    if not is_pair:
        check_choice("vector", vector, ("director", "headgroup"), "two different atom names")
    atoms = np.full((len(lipids), 2), -1)
    for kind, rows in lipids.by_species():
        if ends := _named(kind, names) if is_pair else _head_group(kind):
            atoms[rows] = lipids.atoms_at(rows, ends)
    if (atoms < 0).all():
        raise _lacking(lipids, names if is_pair else ())
    return atoms


def _named(kind: Species, names: Sequence[str]) -> list[int]:
    if not all(name in kind.atom_names for name in names):
        return []
    if repeated := [name for name in names if kind.atom_names.count(name) > 1]:
        raise MembraneError(
            f"{kind.name} has several atoms named {repeated[0]!r}: give vector= names that it has once."
        )
    return [kind.atom_names.index(name) for name in names]


def _head_group(kind: Species) -> list[int]:
    """From the head atom to the nitrogen beyond it, or else to the furthest carbon or bead there."""
    if kind.is_sterol or not kind.chains or not kind.bonds:
        return []
    n_atoms = len(kind.atom_names)
    graph = coo_array((np.ones(len(kind.bonds)), np.array(kind.bonds).T), shape=(n_atoms, n_atoms))
    ends = [kind.head, *(chain[0] for chain in kind.chains)]
    from_head, *from_chains = shortest_path(graph.tocsr(), directed=False, indices=ends)
    is_beyond = np.isfinite(from_head) & (from_head > 0)
    for steps in from_chains:  # the way to every chain leads through the head atom
        is_beyond &= steps == from_head + steps[kind.head]
    beyond = np.flatnonzero(is_beyond).tolist()
    if not kind.coarse_grained:
        elements = {atom: element_of(kind.atom_names[atom]).upper() for atom in beyond}
        nitrogens = [atom for atom in beyond if elements[atom] == "N"]
        beyond = nitrogens or [atom for atom in beyond if elements[atom] == "C"]
    return [kind.head, max(beyond, key=from_head.__getitem__)] if beyond else []


def _lacking(lipids: Lipids, names: Sequence[str]) -> MembraneError:
    if not names:
        return MembraneError(
            "No lipid here has a head group beyond its head atom: "
            "use vector='director', or give two atom names."
        )
    kinds = [kind for kind, _ in lipids.by_species()]
    nearest = max(kinds, key=lambda kind: sum(name in kind.atom_names for name in names))
    missing = next(name for name in names if name not in nearest.atom_names)
    heavy = list(dict.fromkeys(nearest.atom_names[atom] for atom in nearest.heavy))
    return MembraneError(
        f"No lipid has both atoms of vector={tuple(names)}. {nearest.name} has no {missing!r}: "
        f"choose from {' '.join(heavy)}.{nearest_hint(missing, heavy)}"
    )
