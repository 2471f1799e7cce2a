"""Turn the ``protein=`` argument into named groups of atoms."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.exceptions import SelectionError

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids import Lipids
from mdakit_membrane.system.protein_chains import find_chains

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
        return find_chains(universe, lipids._atom_indices)
    named = protein if isinstance(protein, Mapping) else {"protein": protein}
    groups = {str(name): _indices(universe, str(name), choice) for name, choice in named.items()}
    if len(groups) < len(named):
        raise MembraneError("Two protein groups have the same name; give each its own.")
    _check_disjoint(universe, groups, lipids)
    return groups


def _indices(universe: Universe, name: str, choice: object) -> np.ndarray:
    atoms = _select(universe, choice) if isinstance(choice, str) else getattr(choice, "atoms", None)
    if not isinstance(atoms, AtomGroup):
        raise MembraneError(
            f"Protein group {name!r} is of type {type(choice).__name__}; "
            "give a selection string or an AtomGroup."
        )
    if atoms.universe is not universe:
        raise MembraneError(
            f"Protein group {name!r} belongs to another Universe; select it from the analyzed one."
        )
    if not len(atoms):
        source = f" ({choice!r})" if isinstance(choice, str) else ""
        raise MembraneError(
            f"Protein group {name!r}{source} has no atoms; correct it, or use protein=None."
        )
    return np.unique(atoms.indices)


def _select(universe: Universe, selection: str) -> AtomGroup:
    if not selection.strip():
        return universe.atoms[:0]
    try:
        return universe.select_atoms(selection)
    except (SelectionError, AttributeError, ValueError, IndexError, TypeError) as error:
        cause = " ".join(str(error).split())
        raise MembraneError(
            f"The protein selection {selection!r} is not valid for this system ({cause}); "
            "use MDAnalysis's selection syntax, as in 'protein' or 'segid PROA'."
        ) from error


def _check_disjoint(universe: Universe, groups: dict[str, np.ndarray], lipids: Lipids) -> None:
    owners = ["the lipids", *(f"group {name!r}" for name in groups)]
    owner = np.full(len(universe.atoms), -1)
    owner[lipids._atom_indices] = 0
    for number, (name, atoms) in enumerate(groups.items(), start=1):
        taken = owner[atoms][owner[atoms] >= 0]
        if len(taken):
            raise MembraneError(
                f"Protein group {name!r} shares {np.count_nonzero(taken == taken[0])} atoms with "
                f"{owners[taken[0]]}; narrow it so that each atom is in one group only."
            )
        owner[atoms] = number
