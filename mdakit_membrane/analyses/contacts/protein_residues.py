"""The residue axis of the results: the user's labels, and which chains are copies of each other."""

from collections import Counter
from collections.abc import Mapping
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.arrays import bounds_of
from mdakit_membrane.system.inclusions import proteins
from mdakit_membrane.system.inclusions.classify import other_matter
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import UNNAMED, AtomTable
from mdakit_membrane.system.recognition.shared_numbers import split_residues


class ProteinResidues(NamedTuple):
    """The protein's residues, their labels and their atoms.

    In topology order. Residue r has ``atoms[bounds[r]:bounds[r + 1]]``.
    """

    atoms: np.ndarray
    bounds: np.ndarray
    chains: np.ndarray
    names: np.ndarray
    numbers: np.ndarray
    place_of: np.ndarray
    """The index of the equivalent residue in the first copy of its chain."""
    copy_of: np.ndarray
    """The number of its chain among the copies, from 0."""

    def labels(self) -> list[str]:
        """As in ``LYS12``, or ``A:LYS12`` if there are several chains.

        A label that comes again is counted, as in ``LYS12(2)``, so each stands for one residue.
        """
        labels, seen = [], Counter[str]()
        has_one_chain = len(set(self.chains)) == 1
        for chain, name, number in zip(self.chains, self.names, self.numbers, strict=True):
            label = f"{name}{number}" if has_one_chain else f"{chain}:{name}{number}"
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label}({seen[label]})")
        return labels

    def chain_letters(self, written: AtomGroup) -> np.ndarray:
        """A chain ID for each atom of a PDB file that starts with ``atoms``.

        The topology's own are kept if they tell the chains apart.
        """
        letters = np.array(getattr(written, "chainIDs", np.full(len(written), "X")), object)
        names = list(dict.fromkeys(self.chains))
        chain_of = np.repeat([names.index(name) for name in self.chains], np.diff(self.bounds))
        own = set(letters[np.unique(chain_of, return_index=True)[1]])
        if len(own) < len(names) or any(len(letter) != 1 for letter in own):
            letters[: len(chain_of)] = np.take(list(ascii_uppercase), chain_of, mode="wrap")
        return letters


def chosen_chains(lipids: Lipids, protein: proteins.ProteinChoice) -> dict[str, np.ndarray]:
    """The atoms of each chain in ``protein=``. Other inclusions are automatic only with no protein."""
    groups = proteins.protein_groups(lipids.universe, protein, lipids)
    if isinstance(protein, str) and protein == "auto":
        others = proteins.inclusion_names(lipids)
        return {name: atoms for name, atoms in groups.items() if name not in others} or groups
    automatic, chains = proteins.protein_groups(lipids.universe, "auto", lipids), {}
    chain_of = np.full(len(lipids.universe.atoms), len(automatic))
    for index, atoms in enumerate(automatic.values()):
        chain_of[atoms] = index
    for group, atoms in groups.items():
        present = np.unique(chain_of[atoms])
        for index in present:
            name = [*automatic, "other"][index]
            if isinstance(protein, Mapping):
                name = group if len(present) == 1 else f"{group} {name}"
            chains[name] = atoms[chain_of[atoms] == index]
    return chains


def protein_residues(lipids: Lipids, chains: Mapping[str, np.ndarray]) -> ProteinResidues:
    if not chains:
        raise MembraneError(
            "There is no protein: if it was not recognized, select it with protein= or --protein."
        )
    universe, atoms = lipids.universe, np.concatenate(list(chains.values()))
    chain_of = np.repeat(np.arange(len(chains)), [len(each) for each in chains.values()])
    keys = _residue_of(lipids, atoms) * len(chains) + chain_of
    _, firsts, sizes = np.unique(keys, return_index=True, return_counts=True)
    indices, chain_of = universe.atoms[atoms[firsts]].resindices, chain_of[firsts]
    residues = universe.residues[indices]
    names = np.array(getattr(residues, "resnames", np.full(len(indices), UNNAMED)), str)
    return ProteinResidues(
        atoms[np.argsort(keys, kind="stable")].astype(np.int64),
        bounds_of(sizes),
        np.array(list(chains), str)[chain_of],
        names,
        np.array(getattr(residues, "resids", indices + 1), int),
        *_copies(chain_of, names, sizes),
    )


def _residue_of(lipids: Lipids, atoms: np.ndarray) -> np.ndarray:
    """A key for each atom's residue, in topology order. Amino acids that share a number differ.

    Any other inclusion keeps its residues, in which names may repeat.
    """
    table = AtomTable(lipids.universe)
    pieces = split_residues(table).group_of_member()[atoms]
    of_proteins = np.concatenate([np.zeros(0, int), *other_matter(lipids).proteins.values()])
    pieces[~np.isin(atoms, of_proteins)] = 0
    keys = table.resindices[atoms] * (pieces.max() + 1) + pieces
    return np.unique(keys, return_inverse=True)[1]


def _copies(
    chain_of: np.ndarray, names: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``place_of`` and ``copy_of``. Chains are copies if their residues match in name and size."""
    place_of, copy_of = np.zeros((2, len(names)), int)
    known: dict[tuple, list[np.ndarray]] = {}
    for chain in dict.fromkeys(chain_of.tolist()):
        own = np.flatnonzero(chain_of == chain)
        alike = known.setdefault((*names[own], *sizes[own]), [])
        alike.append(own)
        place_of[own], copy_of[own] = alike[0], len(alike) - 1
    return place_of, copy_of
