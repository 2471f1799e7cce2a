"""Classify each molecule that is no lipid as protein, inclusion, support, solute or solvent."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.core.selection import ProteinSelection

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.grouping import Grouping
from mdakit_membrane.system.recognition.residues import Residues

from .bodies import LONGEST_ATOM_BOND, find_bodies
from .protein_chains import chain_names, find_chains
from .solvent import (
    has_solvent_name,
    is_packed,
    is_water_or_ion,
    spacing,
    spans_the_box,
    unnamed_solvent,
)

FEWEST_BEADS, FEWEST_HEAVY_ATOMS = 20, 80
"""The smallest inclusion. Both are a little more than a phospholipid or a large drug has."""
FEWEST_RESIDUES = 10
"""So many make an inclusion of a polymer or a solid, however small they are."""
SIRAH_AMINO_ACID = re.compile(r"s[A-Z][a-z]?")
BACKBONE_STEPS = (2.7, 4.2)
"""In Å, from a residue to the next in a helix and in a strand. A nucleotide's is over 5."""
SHORTEST_UNNAMED_PEPTIDE = 6
_ACROSS = "that reach across the box, as a support does"


class Nature(Enum):
    PROTEIN = "protein"
    INCLUSION = "inclusion"
    LAYER = "no inclusion"
    SOLUTE = "small molecule"
    SOLVENT = "solvent"


class Substance(NamedTuple):
    """One kind of molecule."""

    name: str
    nature: Nature
    reason: str
    copies: np.ndarray
    """Atom indices, shaped (molecules, atoms)."""


@dataclass(frozen=True)
class Matter:
    """The proteins, inclusions and other molecules of a system."""

    proteins: dict[str, np.ndarray]
    inclusions: dict[str, np.ndarray]
    """The sorted atoms of each large thing that is no protein."""
    substances: list[Substance]
    """All but water, and the proteins and ions that have their usual names."""

    @property
    def groups(self) -> dict[str, np.ndarray]:
        return self.proteins | self.inclusions


_FOUND: WeakKeyDictionary[Lipids, Matter] = WeakKeyDictionary()


def other_matter(lipids: Lipids) -> Matter:
    """Everything in a Universe but these lipids, classified. It is worked out once for them."""
    if lipids not in _FOUND:
        _FOUND[lipids] = _find_matter(lipids)
    return _FOUND[lipids]


def _find_matter(lipids: Lipids) -> Matter:
    is_free = np.ones(len(lipids.universe.atoms), bool)
    is_free[lipids.atom_indices] = False
    if _is_all_named_solvent(AtomTable(lipids.universe), np.flatnonzero(is_free)):
        return Matter({}, {}, [])
    residues = Residues(lipids.universe)
    chains = find_chains(residues, lipids.atom_indices)
    for atoms in chains.values():
        is_free[atoms] = False
    substances = _substances(residues, lipids, is_free)
    proteins = _with_unnamed_proteins(lipids.universe, chains, substances)
    return Matter(proteins, _inclusions(substances, proteins), substances)


def _substances(residues: Residues, lipids: Lipids, is_free: np.ndarray) -> list[Substance]:
    table, atoms = residues.table, residues.atoms
    is_named = is_water_or_ion(table, atoms, is_free[atoms.firsts], lipids)
    is_left = is_free[atoms.firsts] & ~is_named
    is_solvent = unnamed_solvent(table, atoms, is_left, lipids, int(is_named.sum()))
    found = []
    if (chosen := np.flatnonzero(is_left & ~is_solvent)).size:
        coarse = not len(lipids) or bool(lipids.per_lipid("coarse_grained").mean() >= 0.5)
        bodies = find_bodies(residues, chosen, coarse)
        found = [_examine(residues, bodies, alike) for alike in bodies.by_kind]
    if is_solvent.any():
        copies = atoms.table(np.flatnonzero(is_solvent))
        reason = "the commonest small molecule around the heads"
        found.append(Substance(table.resnames(copies[0])[0], Nature.SOLVENT, reason, copies))
    return found


def _is_all_named_solvent(table: AtomTable, atoms: np.ndarray) -> bool:
    """Whether all these atoms are water or ions by name, so that no coordinates need be read."""
    owners = table.resindices[atoms]
    sizes = np.bincount(owners)
    examples = np.zeros(len(sizes), int)
    examples[owners] = atoms
    return bool(has_solvent_name(table, examples[sizes > 0], sizes[sizes > 0]).all())


def _examine(residues: Residues, bodies: Grouping, alike: np.ndarray) -> Substance:
    """Classify one kind of body."""
    table, units = residues.table, bodies.members_of(alike[:1])
    copies = residues.atoms.members_of(bodies.members_of(alike)).reshape(len(alike), -1)
    resnames = [name.strip() for name in table.resnames(copies[0])]
    name = Counter(resnames).most_common(1)[0][0]
    if reason := _why_protein(residues, units, resnames):
        return Substance(name, Nature.PROTEIN, reason, copies)
    count, unit, fewest = _size(table, copies[0])
    n_residues = max(len(resnames), int((residues.atoms.sizes[units] > 1).sum()))
    if count < fewest and n_residues < FEWEST_RESIDUES:
        if len(resnames) <= 3:
            name = "-".join(resnames)
        if copies.shape[1] == 1:
            atoms = copies.ravel()
            if spans_the_box(table, atoms) and is_packed(table, atoms, atoms):
                return Substance(name, Nature.LAYER, f"packed particles {_ACROSS}", copies)
            return Substance(name, Nature.SOLUTE, "single particles", copies)
        reason = f"no lipid's head with chains, {count} {unit}"
        return Substance(name, Nature.SOLUTE, reason, copies)
    if spans_the_box(table, copies[0]):
        return Substance(name, Nature.LAYER, f"{count} {unit} {_ACROSS}", copies)
    return Substance(name, Nature.INCLUSION, f"{count} {unit} in one piece, and no lipid", copies)


def _size(table: AtomTable, atoms: np.ndarray) -> tuple[int, str, int]:
    """A molecule's size, the unit of that, and the size from which it is an inclusion."""
    if len(atoms) > 1 and spacing(table, atoms, atoms) < LONGEST_ATOM_BOND:
        names = [name.lstrip("0123456789").upper() for name in table.names(atoms)]
        return sum(not name.startswith("H") for name in names), "heavy atoms", FEWEST_HEAVY_ATOMS
    return len(atoms), "particles", FEWEST_BEADS


def _why_protein(residues: Residues, units: np.ndarray, resnames: list[str]) -> str | None:
    """The reason to take a chain of residues for a protein, or None.

    A synthetic polymer may have a backbone's steps too, but it repeats one unit.
    """
    n_amino_acids = sum(
        name.upper() in ProteinSelection.prot_res or bool(SIRAH_AMINO_ACID.fullmatch(name))
        for name in resnames
    )
    if len(units) > 1 and n_amino_acids > len(resnames) / 2:
        return f"a chain of {len(units)} residues with the names of amino acids"
    atoms = residues.atoms
    kinds, sizes = atoms.kinds[units], atoms.sizes[units]
    if len(units) < SHORTEST_UNNAMED_PEPTIDE or len(np.unique(sizes)) < 2:
        return None
    is_varied = len(np.unique(kinds)) >= 3 and np.mean(np.diff(kinds) != 0) > 0.5
    firsts = atoms.firsts[units]
    steps = residues.table.distances(firsts[:-1], firsts[1:])
    if is_varied and np.mean((steps > BACKBONE_STEPS[0]) & (steps < BACKBONE_STEPS[1])) > 0.75:
        return f"a chain of {len(units)} varied residues, spaced as in a backbone"
    return None


def _with_unnamed_proteins(
    universe: Universe, chains: dict[str, np.ndarray], substances: list[Substance]
) -> dict[str, np.ndarray]:
    """The protein chains by name, with those whose backbone atoms lack the usual names."""
    unnamed = [each for each in substances if each.nature is Nature.PROTEIN]
    more = [np.sort(atoms) for each in unnamed for atoms in each.copies]
    more.sort(key=lambda atoms: atoms[0])
    if more and not chains:
        segments = universe.atoms.segindices
        if all(np.ptp(segments[atoms]) == 0 for atoms in more):  # SPICA has one for each residue
            return dict(zip(chain_names(universe, more), more, strict=True))
        if len(more) == 1:
            return {"protein": more[0]}
    return chains | {f"protein {n}": atoms for n, atoms in enumerate(more, len(chains) + 1)}


def _inclusions(
    substances: list[Substance], proteins: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The atoms of each inclusion. It has the name of its commonest residue, and a number if need be."""
    by_name: dict[str, list[np.ndarray]] = {}
    for each in substances:
        if each.nature is Nature.INCLUSION:
            name = each.name or "inclusion"
            if name in proteins or name == "protein":
                name = f"inclusion {name}"
            by_name.setdefault(name, []).extend(np.sort(each.copies, axis=1))
    groups = {}
    for name, bodies in by_name.items():
        for number, atoms in enumerate(sorted(bodies, key=lambda atoms: atoms[0]), 1):
            groups[name if len(bodies) == 1 else f"{name} {number}"] = atoms
    return groups
