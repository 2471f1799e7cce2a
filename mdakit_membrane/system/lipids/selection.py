"""Which lipids a selection reports, and which key atoms it names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from MDAnalysis import AtomGroup, Universe
from MDAnalysis.core.groups import UpdatingAtomGroup
from MDAnalysis.exceptions import NoDataError, SelectionError

from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from mdakit_membrane.system.trajectory.units import check_unit

from .lipids import Lipids

_SELECTION_ERRORS = (SelectionError, NoDataError, AttributeError, IndexError, TypeError, ValueError)
"""What MDAnalysis raises on a selection that it cannot use."""


def named_groups(universe: Universe, groups: Any, taken: Sequence[str]) -> dict[str, np.ndarray]:
    """Each group's atom indices, from a keyword ``groups``. ``taken`` are the names of other columns."""
    if groups is None:
        return {}
    is_valid = isinstance(groups, Mapping) and groups and groups.keys().isdisjoint(taken)
    if not is_valid or not all(isinstance(each, str | AtomGroup) for each in groups.values()):
        others = f"{', '.join(map(repr, taken[:-1]))} and {taken[-1]!r}"
        raise MembraneError(
            f"groups={groups!r} is not known: give selections by names other than {others}, "
            "as in {'phosphorus': 'name P'}."
        )
    chosen = {
        str(name): select_atoms(universe, each)
        if isinstance(each, str)
        else select_atoms(each, None)
        for name, each in groups.items()
    }
    return {name: np.unique(atoms.ix) for name, atoms in chosen.items()}


def select_atoms(
    source: Universe | AtomGroup, select: str | None, groups: dict[str, AtomGroup] | None = None
) -> AtomGroup:
    """The atoms of ``source`` that ``select`` picks. There is at least one."""
    if not isinstance(source, Universe | AtomGroup):
        raise TypeError(
            f"Expected a Universe or an AtomGroup, not {type(source).__name__}: "
            "open your files with MDAnalysis.Universe(topology, trajectory)."
        )
    atoms = source.atoms
    if not len(atoms):
        raise MembraneError("The AtomGroup is empty: check its selection, or pass the Universe.")
    if select is None:
        return atoms
    if not isinstance(select, str):
        raise TypeError("select must be a string: pass an AtomGroup as the first argument.")
    try:
        chosen = atoms.select_atoms(select, **(groups or {})) if select.strip() else atoms[[]]
    except _SELECTION_ERRORS as error:
        raise MembraneError(
            f"The selection {select!r} cannot be used ({error}): "
            "write it in MDAnalysis's syntax, such as 'resname DPPC'."
        ) from None
    if not len(chosen):
        raise MembraneError(
            f"The selection {select!r} matches no atoms: correct it, or leave it out "
            f"({_residue_names(atoms)})."
        )
    return chosen


def fixed_atoms(source: Universe | AtomGroup, select: str | None) -> AtomGroup:
    """`select_atoms`, for an analysis that follows the same atoms through all frames."""
    if isinstance(source, UpdatingAtomGroup):
        warn(
            "The updating AtomGroup is taken as it is in the current frame: for lipids that change "
            "from frame to frame, analyze them all and then use filter()."
        )
    return select_atoms(source, select)


def indices_of(universe: Universe, choice: object, what: str) -> np.ndarray:
    """The sorted atoms of an argument that takes a selection or an AtomGroup. ``what`` names it."""
    if isinstance(choice, str):
        try:
            return np.unique(select_atoms(universe, choice).ix).astype(np.int64)
        except MembraneError as error:
            raise MembraneError(f"{what}: {error}") from None
    atoms = getattr(choice, "atoms", None)
    if not isinstance(atoms, AtomGroup):
        raise MembraneError(
            f"{what} is of type {type(choice).__name__}: give a selection string or an AtomGroup."
        )
    if atoms.universe is not universe:
        raise MembraneError(f"{what} belongs to another Universe: select it from the analyzed one.")
    if not len(atoms):
        raise MembraneError(f"{what} has no atoms: correct it, or leave it out.")
    return np.unique(atoms.ix).astype(np.int64)


def _residue_names(atoms: AtomGroup) -> str:
    names = list(dict.fromkeys(getattr(atoms.residues, "resnames", [])))
    more = ", ..." if len(names) > 15 else ""
    return f"residue names: {', '.join(names[-15:]) or 'none'}{more}"


@dataclass(frozen=True)
class Selection:
    """All lipids of a Universe, and those among them that are reported."""

    everything: Lipids
    rows: np.ndarray
    """The reported lipids, as indices into ``everything``."""
    named: np.ndarray
    """For each of ``everything``, whether the selection names its key atoms."""
    atom_mask: np.ndarray
    """For each atom of the Universe, whether it is selected."""

    @classmethod
    def resolve(cls, source: Universe | AtomGroup, select: str | None) -> "Selection":
        atoms = fixed_atoms(source, select)
        universe = atoms.universe
        lipids = find_lipids(universe)
        check_unit(universe, lipids)
        if not len(lipids):
            raise MembraneError(
                f"No lipids were found ({_residue_names(universe.atoms)}): "
                "use a topology that holds the membrane, or name the lipids' head and tail atoms with "
                "define_lipid or --lipid."
            )
        mask = np.zeros(len(universe.atoms), bool)
        mask[atoms.ix] = True
        counts = np.add.reduceat(mask[lipids.atom_indices], lipids.starts, dtype=int)
        if not counts.any():
            raise MembraneError(
                f"The selection holds no lipid: select from {', '.join(np.unique(lipids.resnames))}"
                ", or leave the selection out."
            )
        named = (counts > 0) & (counts < lipids.sizes)
        if named.any():
            named &= _cuts_a_residue(lipids, mask)
        return cls(lipids, np.flatnonzero(counts), named, mask)

    def reported(self) -> Lipids:
        is_complete = len(self.rows) == len(self.everything)
        return self.everything if is_complete else self.everything.subset(self.rows)

    def without_key_atoms(self) -> "Selection":
        return replace(self, named=np.zeros(len(self.everything), bool))


def _cuts_a_residue(lipids: Lipids, mask: np.ndarray) -> np.ndarray:
    """Flags the lipids of which a residue is selected only in part.

    ``resname PC`` in AMBER picks lipids. It does not make 38 key atoms of each head group.
    """
    residues, chosen = lipids.atoms.resindices, mask[lipids.atom_indices]
    share = np.bincount(residues, chosen)[residues] / np.bincount(residues)[residues]
    return np.logical_or.reduceat(chosen & (share < 1), lipids.starts)
