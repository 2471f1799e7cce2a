"""Decide what one kind of residue or molecule is, from a few copies of it."""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from MDAnalysis.core.selection import NucleicSelection, ProteinSelection

from mdakit_membrane.system.anatomy import DEEP_KINDS, Anatomy
from mdakit_membrane.system.atom_table import AtomTable
from mdakit_membrane.system.atomistic import HEAVY_RADII, Skeleton, atom_radius, element_of
from mdakit_membrane.system.beads import Beads, bead_radius
from mdakit_membrane.system.bond_graph import Bond, BondGraph
from mdakit_membrane.system.species import Species

LONGEST_BOND = 1.95
"""In Å. C–S is 1.82; heavy atoms two bonds apart, and bonded beads, are over 2.1 apart."""
LARGEST_LIPID = 1500
"""Atoms, hydrogens included. A lipopolysaccharide has about 1000."""
BACKBONE_BEADS = frozenset({"BB", "BAS"})
CAPS = frozenset({"ACE", "NME", "NMA", "NH2", "NHE", "NAC", "CT3"})
PHOSPHATE_ION = re.compile(r"IONS?|PI|PHOS?|H?\d?PO?[34]?[-\d]*(?<!^P)|H2P|2HP|PP[IV]")
"""Only its residue name tells a one-bead phosphate ion from a lipid reduced to its head."""


class Role(Enum):
    LIPID = auto()
    BARE_HEAD = auto()
    """A lipid's head, provided that the system was reduced to heads."""
    LIPID_LIKE = auto()
    PROTEIN = auto()
    SOLVENT = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Finding:
    role: Role
    coarse_grained: bool = False
    species: Species | None = None


def examine(table: AtomTable, copies: np.ndarray) -> Finding:
    """``copies`` holds the atom indices of a few molecules of one kind: (copies, atoms)."""
    names = table.names(copies[0])
    resname = table.resnames(copies[0])[0].strip().upper()
    beads = Beads(names)
    if _has_backbone(beads.names):
        return Finding(Role.PROTEIN, not BACKBONE_BEADS.isdisjoint(beads.names))
    if len(names) > LARGEST_LIPID:
        finding = Finding(Role.OTHER)
    elif beads.have_bead_names() or _has_bead_spacing(table, copies):
        finding = _examine_beads(table, copies, beads)
    else:
        finding = _examine_atoms(table, copies)
    if finding.species and finding.species.chains:
        return finding
    is_amino_acid = resname in ProteinSelection.prot_res and finding.role is not Role.SOLVENT
    if is_amino_acid or resname in CAPS or _is_alpha_carbon(beads.names, resname):
        return Finding(Role.PROTEIN, finding.coarse_grained)
    if resname in NucleicSelection.nucl_res or (
        finding.species and PHOSPHATE_ION.fullmatch(resname)
    ):
        return Finding(Role.SOLVENT if len(names) == 1 else Role.OTHER, finding.coarse_grained)
    return finding


def heavy_atoms(names: tuple[str, ...]) -> list[int]:
    return [atom for atom, name in enumerate(names) if element_of(name) in HEAVY_RADII]


def _has_backbone(names: tuple[str, ...]) -> bool:
    """Phosphatidylserine may have an amino acid's names too, but is larger than any with P."""
    if not BACKBONE_BEADS.isdisjoint(names):
        return True
    is_phospholipid = len(heavy_atoms(names)) > 30 and "P" in map(element_of, names)
    return {"N", "CA", "C"} <= set(names) and not is_phospholipid


def _is_alpha_carbon(names: tuple[str, ...], resname: str) -> bool:
    return set(names) == {"CA"} and resname in ProteinSelection.prot_res


def _has_bead_spacing(table: AtomTable, copies: np.ndarray) -> bool:
    """Whether most particles have no other within the length of a chemical bond."""
    names = table.names(copies[0])
    if len(names) == 1:
        return False
    if table.positions is None:
        return not {"H", "O"} & set(map(element_of, names))
    nearest = table.typical_distances(copies[:, :40]).min(axis=1)
    n_hydrogens = sum(element_of(name) == "H" for name in names)
    return 2 * np.count_nonzero(nearest > LONGEST_BOND) > len(nearest) and n_hydrogens < 6


def _stated_bonds(table: AtomTable, copies: np.ndarray, atoms: list[int]) -> BondGraph:
    """The bonds of the copy that has most, since CONECT records may cover only some."""
    bonds: set[Bond] = max((table.bonds_among(copy) for copy in copies), key=len)
    return BondGraph(atoms, bonds)


def _examine_beads(table: AtomTable, copies: np.ndarray, beads: Beads) -> Finding:
    everything = list(range(copies.shape[1]))
    stated = _stated_bonds(table, copies, everything)
    anatomy = beads.anatomy(stated)
    if anatomy is None:
        if beads.is_lipid_like():
            return Finding(Role.LIPID_LIKE, True)
        return Finding(Role.SOLVENT if beads.all_named(r"W\w?") else Role.OTHER, True)
    coarse = bool(anatomy.chains) or not beads.all_named(r"[PN]\d*")
    graph = BondGraph(everything, beads.bonds(anatomy, stated))
    return Finding(Role.LIPID, coarse, _species(table, copies[0], anatomy, graph, coarse))


def _examine_atoms(table: AtomTable, copies: np.ndarray) -> Finding:
    names = table.names(copies[0])
    heavy = heavy_atoms(names)
    elements = [element_of(names[atom]) for atom in heavy]
    if len(names) == 1 and re.fullmatch(r"O\d+", names[0].upper()):
        anatomy = Anatomy("sterol", "only head atoms", (0,), boundary=((0,),))
        species = _species(table, copies[0], anatomy, BondGraph([0], []), False)
        return Finding(Role.BARE_HEAD, species=species)
    if len(heavy) < 2 or "C" not in elements:
        return Finding(Role.SOLVENT)
    graph = _stated_bonds(table, copies, heavy)
    if not graph.is_connected():
        close = np.argwhere(table.typical_distances(copies[:, heavy]) < LONGEST_BOND).tolist()
        graph = BondGraph(heavy, [*graph.bonds, *((heavy[a], heavy[b]) for a, b in close)])
    return _examine_skeleton(table, copies[0], graph)


def _examine_skeleton(table: AtomTable, atoms: np.ndarray, graph: BondGraph) -> Finding:
    names = table.names(atoms)
    largest = max(graph.components(), key=len)
    skeleton = Skeleton(names, graph.within(largest))
    whole = len(largest) == len(graph.neighbors)
    if whole and (anatomy := skeleton.anatomy()):
        return Finding(Role.LIPID, species=_species(table, atoms, anatomy, graph, False))
    n_carbons = sum(element_of(name) == "C" for name in names)
    if skeleton.is_lipid_like() or (not whole and n_carbons >= 16):
        return Finding(Role.LIPID_LIKE)
    phosphorus = [atom for atom in graph.neighbors if element_of(names[atom]) == "P"]
    if len(phosphorus) == 1 and (skeleton.is_bare_head() or not (whole or skeleton.rings)):
        anatomy = Anatomy("phospholipid", "only head atoms", tuple(phosphorus))
        return Finding(Role.BARE_HEAD, species=_species(table, atoms, anatomy, graph, False))
    return Finding(Role.OTHER)


def _species(
    table: AtomTable, atoms: np.ndarray, anatomy: Anatomy, graph: BondGraph, coarse: bool
) -> Species:
    names = table.names(atoms)
    return Species(
        name="-".join(table.resnames(atoms)),
        atom_names=names,
        kind=anatomy.kind,
        coarse_grained=coarse,
        heavy=tuple(graph.neighbors),
        bonds=graph.bonds,
        radii=tuple(map(bead_radius if coarse else atom_radius, names)),
        head=anatomy.heads[0],
        deep_head=anatomy.kind in DEEP_KINDS or anatomy.reason.startswith("linker"),
        chains=anatomy.chains,
        tails=anatomy.tails,
        key_sites=anatomy.key_sites(),
        reason=anatomy.reason,
    )
