"""The lipid axis as it is saved, and as it comes back without a Universe."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.arrays import ranges

from .lipids import Lipids
from .species import Species


def atom_runs(lipids: Lipids) -> np.ndarray:
    """(R, 3): a lipid, the first of a run of its atoms that follow each other, and their number."""
    atoms = lipids.atom_indices
    begins = np.append(True, atoms[1:] != atoms[:-1] + 1)[: len(atoms)]
    begins[lipids.starts] = True
    starts = np.flatnonzero(begins)
    owners = np.searchsorted(lipids.starts, starts, "right") - 1
    return np.column_stack([owners, atoms[starts], np.diff(starts, append=len(atoms))])


def as_tree(lipids: Lipids) -> dict[str, Any]:
    return {
        "resnames": lipids.resnames,
        "resids": lipids.resids,
        "resids_tell_apart": lipids.resids_tell_apart,
        "species": json.dumps([asdict(kind) for kind in lipids.species]),
        "species_index": lipids.species_index,
        "atom_runs": atom_runs(lipids),
    }


class SavedLipids(Lipids):
    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> "SavedLipids":
        species = tuple(Species(**_frozen(fields)) for fields in json.loads(tree["species"]))
        _, firsts, counts = tree["atom_runs"].T
        sizes = np.array([len(kind.atom_names) for kind in species], int)[tree["species_index"]]
        if counts.sum() != sizes.sum() or len(tree["resids"]) != len(sizes):
            raise ValueError("the lipids' labels disagree")
        lipids = cls(None, species, tree["species_index"], ranges(firsts, counts))
        lipids.resids, lipids.resids_tell_apart = tree["resids"], tree["resids_tell_apart"]
        return lipids

    @property
    def atoms(self) -> AtomGroup:
        raise MembraneError(
            "These lipids were loaded from a file, which holds no atoms: "
            "pass the Universe to load_results, as universe=."
        )

    def subset(self, rows: np.ndarray) -> Lipids:
        part = super().subset(rows)
        lipids = SavedLipids(None, self.species, part.species_index, part.atom_indices)
        lipids.resids, lipids.resids_tell_apart = self.resids[rows], self.resids_tell_apart
        return lipids


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
