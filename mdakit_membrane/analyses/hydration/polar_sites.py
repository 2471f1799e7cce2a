"""The atoms of the lipids that water and ions bind: their oxygens, or their polar beads."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atomistic.lipids import element_of


class PolarSites(NamedTuple):
    atoms: np.ndarray
    """(N,), lipid by lipid."""
    lipids: np.ndarray
    """(N,): the row of each one's lipid."""
    kinds: np.ndarray
    """(N,): each one's index into ``labels``."""
    labels: list[tuple[str, str]]
    """The species and the atom's name."""


def polar_sites(lipids: Lipids) -> PolarSites:
    labels: dict[tuple[str, str], int] = {}
    columns = [np.empty((3, 0), np.int64)]
    for species, rows in lipids.by_species():
        if offsets := _polar_atoms(species):
            names = _told_apart([species.atom_names[offset] for offset in offsets])
            kinds = [labels.setdefault((species.name, name), len(labels)) for name in names]
            atoms = lipids.atoms_at(rows, offsets).ravel()
            columns.append(np.array([atoms, rows.repeat(len(kinds)), np.tile(kinds, len(rows))]))
    table = np.hstack(columns)
    atoms, owners, site_kinds = np.ascontiguousarray(table[:, np.argsort(table[1], kind="stable")])
    return PolarSites(atoms, owners, site_kinds, list(labels))


def _polar_atoms(species: Species) -> list[int]:
    if species.coarse_grained:
        return [bead for bead in species.heavy if bead not in species.tails]
    return [atom for atom in species.heavy if element_of(species.atom_names[atom]).upper() == "O"]


def _told_apart(names: list[str]) -> list[str]:
    """A name that a lipid has several times gets a number, as in ``O (2)``."""
    counts = Counter(names)
    return [
        f"{name} ({names[: place + 1].count(name)})" if counts[name] > 1 else name
        for place, name in enumerate(names)
    ]
