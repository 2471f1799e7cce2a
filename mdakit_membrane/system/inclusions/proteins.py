"""Turn the ``protein=`` argument into named groups of atoms."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import indices_of

from .classify import other_matter

ProteinChoice: TypeAlias = str | AtomGroup | Mapping[str, str | AtomGroup] | None


def protein_groups(
    universe: Universe, protein: ProteinChoice, lipids: Lipids
) -> dict[str, np.ndarray]:
    """The sorted atom indices of each group. Groups share no atoms, with each other or a lipid.

    ``protein`` is ``"auto"`` (one group for each chain and each other large inclusion), None (no
    groups), a selection or an AtomGroup (one group, named ``protein``), or a dict of named ones.
    An entry ``"auto"`` in the dict adds the automatic groups, less the other entries' atoms.
    """
    if protein is None:
        return {}
    if _is_auto(protein):
        return other_matter(lipids).groups
    entries = protein if isinstance(protein, Mapping) else {"protein": protein}
    named = {name: choice for name, choice in entries.items() if not _is_auto(choice)}
    groups = {
        str(name): indices_of(universe, choice, f"Protein group {name!r}")
        for name, choice in named.items()
    }
    if len(groups) < len(named):
        raise MembraneError("Two protein groups have the same name; give each its own.")
    _check_disjoint(universe, groups, lipids)
    if len(named) < len(entries):
        return _automatic_beside(groups, lipids) | groups
    return groups


def inclusion_names(lipids: Lipids) -> list[str]:
    """The names of those groups of ``protein="auto"`` that are no protein. All others are."""
    return list(other_matter(lipids).inclusions)


def _is_auto(choice: object) -> bool:
    return isinstance(choice, str) and choice == "auto"


def _automatic_beside(groups: dict[str, np.ndarray], lipids: Lipids) -> dict[str, np.ndarray]:
    taken = np.concatenate([np.zeros(0, int), *groups.values()])
    automatic = other_matter(lipids).groups
    rest = {name: atoms[~np.isin(atoms, taken)] for name, atoms in automatic.items()}
    rest = {name: atoms for name, atoms in rest.items() if len(atoms)}
    for name in rest:
        if name in groups:
            raise MembraneError(
                f"An automatic group is named {name!r} too; give yours another name."
            )
    return rest


def _check_disjoint(universe: Universe, groups: dict[str, np.ndarray], lipids: Lipids) -> None:
    owners = ["the lipids", *(f"group {name!r}" for name in groups)]
    owner = np.full(len(universe.atoms), -1)
    owner[lipids.atom_indices] = 0
    for number, (name, atoms) in enumerate(groups.items(), start=1):
        taken = owner[atoms][owner[atoms] >= 0]
        if len(taken):
            raise MembraneError(
                f"Protein group {name!r} shares {np.count_nonzero(taken == taken[0])} atoms with "
                f"{owners[taken[0]]}; narrow it so that each atom is in one group only."
            )
        owner[atoms] = number
