"""Turn the ``part=`` argument into atoms of each lipid."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from mdakit_membrane.errors import MembraneError, nearest_hint
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable

PartChoice: TypeAlias = str | Sequence[str]
_PARTS = ("all", "head", "tails")
_MOST_SAMPLED = 5


def part_atoms(lipids: Lipids, part: PartChoice) -> tuple[np.ndarray, np.ndarray]:
    """The atoms of a part, and the lipid of each, in the order of the lipids."""
    is_chosen = np.ones(len(lipids.atom_indices), bool)
    is_named = not (isinstance(part, str) and part in _PARTS)
    names = _checked_names(lipids, part) if is_named else []
    for kind, rows in lipids.by_species():
        places = lipids.starts[rows, None] + np.arange(len(kind.atom_names))
        if is_named:
            is_chosen[places] = np.isin(kind.atom_names, names)
        elif part != "all":
            in_tails = _in_tails(lipids, kind, rows)
            is_chosen[places] = in_tails if part == "tails" else ~in_tails
    if not is_chosen.any():
        raise MembraneError(f"No lipid has atoms in part={part!r}: choose another part.")
    owners = np.repeat(np.arange(len(lipids)), lipids.sizes)
    return lipids.atom_indices[is_chosen].astype(np.int64), owners[is_chosen]


def _checked_names(lipids: Lipids, part: PartChoice) -> list[str]:
    known = {name for kind in lipids.species for name in kind.atom_names}
    names = part.replace(",", " ").split() if isinstance(part, str) else np.ravel(part).tolist()
    for name in map(str, names):
        if name not in known:
            raise MembraneError(
                f"No lipid has an atom named {name!r}: give part= as 'all', 'head', 'tails' or "
                f"atom names.{nearest_hint(name, [*_PARTS, *known])}"
            )
    return list(map(str, names))


def _in_tails(lipids: Lipids, kind: Species, rows: np.ndarray) -> np.ndarray:
    """Whether each atom of a species is in its tails. A hydrogen goes with the nearest heavy atom."""
    carriers, heavy = np.arange(len(kind.atom_names)), np.array(kind.heavy)
    if len(light := np.setdiff1d(carriers, heavy)):
        copies = lipids.atoms_at(rows[:_MOST_SAMPLED], carriers.tolist())
        distances = AtomTable(lipids.universe).typical_distances(copies)
        carriers[light] = heavy[distances[np.ix_(light, heavy)].argmin(axis=1)]
    return np.isin(carriers, kind.tails)
