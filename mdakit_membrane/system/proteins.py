"""Turn the ``protein=`` argument into named groups of atoms."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids import Lipids
from mdakit_membrane.system.protein_chains import find_chains
from mdakit_membrane.system.selection import indices_of

ProteinChoice: TypeAlias = str | AtomGroup | Mapping[str, str | AtomGroup] | None


def protein_groups(
    universe: Universe, protein: ProteinChoice, lipids: Lipids
) -> dict[str, np.ndarray]:
    """The sorted atom indices of each group. Groups share no atoms, with each other or a lipid.

    ``protein`` is ``"auto"`` (one group for each chain), None (no groups), a selection or an
    AtomGroup (one group, named ``protein``), or a dict of named ones.
    """
    if protein is None:
        return {}
    if isinstance(protein, str) and protein == "auto":
        return find_chains(universe, lipids.atom_indices)
    named = protein if isinstance(protein, Mapping) else {"protein": protein}
    groups = {
        str(name): indices_of(universe, choice, f"Protein group {name!r}")
        for name, choice in named.items()
    }
    if len(groups) < len(named):
        raise MembraneError("Two protein groups have the same name; give each its own.")
    _check_disjoint(universe, groups, lipids)
    return groups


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
