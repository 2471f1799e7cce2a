"""Decide what one kind of residue or molecule is, from a few copies of it."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from typing import cast

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.core.selection import NucleicSelection, ProteinSelection

from mdakit_membrane.system.lipids.species import Species

from .anatomy import Anatomy
from .atom_table import AtomTable
from .atomistic.lipids import HEAVY_RADII, Skeleton, atom_radius, element_of
from .beads.bolalipids import as_bead_bolalipid
from .beads.by_name import Beads, bead_radius
from .beads.heads import may_have_another_head, with_head_by_bonds
from .beads.layout import completed_bonds
from .beads.odd_beads import with_odd_beads
from .beads.shape import BeadShape
from .bond_graph import Bond, BondGraph
from .definitions import DEFINED

LONGEST_BOND = 1.95
"""In Å. C–S is 1.82; heavy atoms two bonds apart, and bonded beads, are over 2.1 apart."""
SHORTEST_HEAVY_BOND = 1.15
"""In Å, as in C≡N. Beads in reduced units, or in nm, are closer."""
FEWEST_BONDED_ATOMS = 6
"""So many at the length of a chemical bond are atoms, whatever their names."""
LARGEST_LIPID = 1500
"""Atoms, hydrogens included. A lipopolysaccharide has about 1000."""
MOST_BONDS = 6
"""An atom with more shows that the coordinates are not those of a molecule."""
FEWEST_CARBONS = 22
"""A residue with this many, whose bonds make no sense, may be a lipid."""
BACKBONE_BEADS = frozenset({"BB", "BAS"})
AMINO_ACIDS = frozenset({*ProteinSelection.prot_res, "PROT"})
AMIDE_CAPS = frozenset({"NH2", "NHE"})
"""They have no carbon, yet are no solvent."""
PHOSPHATE_ION = re.compile(r"(IONS?|PHOS?|(H2?)?PO[34]|H2P|2HP|HPO|PP[IV])[-\d]*")
"""Only its residue name tells a one-bead phosphate ion from a lipid reduced to its head."""


class Role(Enum):
    LIPID = auto()
    BARE_HEAD = auto()
    """A lipid's head, provided that the system was reduced to heads."""
    LIPID_LIKE = auto()
    PROTEIN = auto()
    APART = auto()
    """Water, an ion or a nucleotide: never part of a lipid or a protein."""
    OTHER = auto()


@dataclass(frozen=True)
class Finding:
    """What one kind of residue or molecule was found to be."""

    role: Role
    coarse_grained: bool = False
    species: Species | None = None
    """With ``Role.LIPID_LIKE``, what it is unless it proves to be part of a larger molecule."""
    is_uncertain: bool = False
    """Whether so few names speak for this that its place in the membrane may overrule them."""


def examine(table: AtomTable, copies: np.ndarray) -> Finding:
    """Decide what a kind of molecule is, from the atom indices of a few copies: (copies, atoms)."""
    names = table.names(copies[0])
    resname = table.resnames(copies[0])[0].strip().upper()
    beads = Beads(names)
    if defined := _as_defined(table, copies):
        return defined
    if _has_backbone(beads.names):
        return Finding(Role.PROTEIN, not BACKBONE_BEADS.isdisjoint(beads.names))
    if len(names) > LARGEST_LIPID:
        finding = Finding(Role.LIPID_LIKE if beads.named("PO4|ROH") else Role.OTHER)
    elif _are_beads(table, copies, beads):
        finding = _examine_beads(table, copies, beads)
    else:
        finding = _examine_atoms(table, copies)
    if finding.species and finding.species.chains:
        return finding
    return _corrected_by_resname(finding, beads, resname)


def _as_defined(table: AtomTable, copies: np.ndarray) -> Finding | None:
    """The finding for a molecule that the user described with `define_lipid`, or None."""
    for definition in DEFINED.get(table.universe, ()):
        if definition.anatomy(table, copies[0], True) is None:
            continue
        coarse = _has_bead_spacing(table, copies)
        anatomy = cast(Anatomy, definition.anatomy(table, copies[0], coarse))
        named = {*anatomy.heads, *anatomy.tails}
        heavy = heavy_atoms(table.names(copies[0]))
        atoms = range(copies.shape[1]) if coarse else named.union(heavy)
        graph = _stated_bonds(table, copies, sorted(atoms))
        if not coarse:
            graph = _with_measured_bonds(table, copies, graph)
        implied = [pair for chain in anatomy.chains for pair in pairwise((*anatomy.heads, *chain))]
        graph = graph.joined_by([*implied, *pairwise(graph.neighbors)])
        return Finding(Role.LIPID, coarse, species_of(table, copies[0], anatomy, graph, coarse))
    return None


def _corrected_by_resname(finding: Finding, beads: Beads, resname: str) -> Finding:
    """The finding, corrected by the residue name where the atoms are too few to tell."""
    if resname in AMINO_ACIDS and beads.named(r"CA|CB|SC\d") and not beads.named(r"OW|OH2"):
        return Finding(Role.PROTEIN, finding.coarse_grained)
    if resname in AMIDE_CAPS:
        return Finding(Role.OTHER)
    is_ion = finding.species is not None and PHOSPHATE_ION.fullmatch(resname)
    if is_ion or resname in NucleicSelection.nucl_res:
        return Finding(Role.APART, finding.coarse_grained)
    return finding


def heavy_atoms(names: tuple[str, ...]) -> list[int]:
    return [atom for atom, name in enumerate(names) if element_of(name) in HEAVY_RADII]


def may_hold_protein(universe: Universe) -> bool:
    """Whether any atom or residue has a protein's name. It is a quick test on distinct names."""
    names, resnames = AtomTable(universe).distinct_names()
    return not (names.isdisjoint({"CA", *BACKBONE_BEADS}) and resnames.isdisjoint(AMINO_ACIDS))


def _has_backbone(names: tuple[str, ...]) -> bool:
    """Whether these are the atom names of an amino acid.

    Phosphatidylserine may have an amino acid's names too, but is larger than any with P.
    """
    if not BACKBONE_BEADS.isdisjoint(names):
        return True
    is_phospholipid = len(heavy_atoms(names)) > 30 and "P" in map(element_of, names)
    return {"N", "CA", "C"} <= set(names) and not is_phospholipid


def _are_beads(table: AtomTable, copies: np.ndarray, beads: Beads) -> bool:
    if _has_atom_names(beads):
        return False
    if beads.have_bead_names():
        return not _are_bonded_as_atoms(table, copies, beads)
    return _has_bead_spacing(table, copies)


def _are_bonded_as_atoms(table: AtomTable, copies: np.ndarray, beads: Beads) -> bool:
    """Whether nearly all are named for elements, and joined by bonds of a chemical length.

    A dye's ``P C1A C2A`` are such atoms. A lipid's ``P`` without its oxygens is joined to none.
    """
    heavy = heavy_atoms(beads.names)
    n_others = sum(element_of(name) != "H" for name in beads.names)
    if len(heavy) < max(FEWEST_BONDED_ATOMS, 0.9 * n_others):
        return False
    lengths = table.typical_distances(copies[:, heavy])
    close = np.argwhere(lengths < LONGEST_BOND).tolist()
    graph = BondGraph(heavy, ((heavy[a], heavy[b]) for a, b in close))
    joined = max(graph.components(), key=len)
    is_one_piece = len(joined) >= 0.9 * len(heavy) and joined.issuperset(beads.phosphates)
    return is_one_piece and bool(np.median(lengths.min(axis=1)) > SHORTEST_HEAVY_BOND)


def _has_atom_names(beads: Beads) -> bool:
    return len(beads.named(r"\d*O\w*")) >= 4 and len(beads.named(r"\d*C\w*")) >= 12


def _has_bead_spacing(table: AtomTable, copies: np.ndarray) -> bool:
    """Whether most particles have no other within the length of a chemical bond."""
    names = table.names(copies[0])
    if len(names) == 1:
        return False
    if table.positions is None:
        return not {"H", "O"} & set(map(element_of, names))
    nearest = table.typical_distances(copies[:, :40]).min(axis=1)
    n_hydrogens = sum(element_of(name) == "H" for name in names)
    return bool(np.mean(nearest > LONGEST_BOND) > 0.5) and n_hydrogens < 6


def _stated_bonds(table: AtomTable, copies: np.ndarray, atoms: list[int]) -> BondGraph:
    """The bonds of the copy that has most, since CONECT records may cover only some."""
    bonds: set[Bond] = max((table.bonds_among(copy) for copy in copies), key=len)
    return BondGraph(atoms, bonds)


def _examine_beads(table: AtomTable, copies: np.ndarray, beads: Beads) -> Finding:
    everything = list(range(copies.shape[1]))
    stated = _stated_bonds(table, copies, everything)
    anatomy = beads.anatomy(stated)
    if anatomy is None:
        return _no_bead_lipid(beads)
    shape = BeadShape(table, copies)
    if anatomy.chains and anatomy.kind != "sterol":
        beads = with_odd_beads(beads, stated, shape)
        anatomy = beads.anatomy(stated)
    if anatomy and may_have_another_head(anatomy):
        anatomy = with_head_by_bonds(anatomy, beads, stated, shape)
    if anatomy and anatomy.chains and len(anatomy.heads) == 2:
        if bolalipid := as_bead_bolalipid(anatomy, stated, shape):
            bonds = [bond for chain in bolalipid.chains for bond in pairwise(chain)]
            joined = BondGraph(everything, [*stated.bonds, *bonds])
            graph = BondGraph(everything, completed_bonds(beads, anatomy, joined, shape))
            return Finding(Role.LIPID, True, species_of(table, copies[0], bolalipid, graph, True))
        if len(anatomy.chains) < 3:
            anatomy = None
    if anatomy is None:
        return _no_bead_lipid(beads)
    coarse = not beads.are_stripped_atoms()
    heavy = everything if coarse else heavy_atoms(beads.names)
    graph = BondGraph(heavy, completed_bonds(beads, anatomy, stated, shape))
    species = species_of(table, copies[0], anatomy, graph, coarse)
    return Finding(Role.LIPID, coarse, species, beads.may_match_by_chance(anatomy))


def _no_bead_lipid(beads: Beads) -> Finding:
    if beads.is_lipid_like():
        return Finding(Role.LIPID_LIKE, True)
    return Finding(Role.APART if beads.all_named(r"W\w?") else Role.OTHER, True)


def _examine_atoms(table: AtomTable, copies: np.ndarray) -> Finding:
    names = table.names(copies[0])
    heavy = heavy_atoms(names)
    elements = [element_of(names[atom]) for atom in heavy]
    if len(names) == 1 and re.fullmatch(r"O\d+", names[0].upper()):
        anatomy = Anatomy("sterol", "only head atoms", (0,), boundary=((0,),))
        species = species_of(table, copies[0], anatomy, BondGraph([0], []), False)
        return Finding(Role.BARE_HEAD, species=species)
    if len(heavy) < 2 or "C" not in elements:
        return Finding(Role.APART)
    graph = _with_measured_bonds(table, copies, _stated_bonds(table, copies, heavy))
    return _examine_skeleton(table, copies[0], graph)


def _with_measured_bonds(table: AtomTable, copies: np.ndarray, stated: BondGraph) -> BondGraph:
    if stated.is_connected():
        return stated
    heavy = list(stated.neighbors)
    close = np.argwhere(table.typical_distances(copies[:, heavy]) < LONGEST_BOND).tolist()
    return BondGraph(heavy, [*stated.bonds, *((heavy[a], heavy[b]) for a, b in close)])


def _examine_skeleton(table: AtomTable, atoms: np.ndarray, graph: BondGraph) -> Finding:
    names = table.names(atoms)
    n_carbons = sum(element_of(name) == "C" for name in names)
    if max(map(len, graph.neighbors.values())) > MOST_BONDS:
        return Finding(Role.LIPID_LIKE if n_carbons >= FEWEST_CARBONS else Role.OTHER)
    largest = max(graph.components(), key=len)
    skeleton = Skeleton(names, graph.within(largest))
    whole = len(largest) == len(graph.neighbors)
    if whole and (anatomy := skeleton.anatomy()):
        # Without hydrogens, an alcohol looks like the acyl residue of a larger molecule.
        role = Role.LIPID_LIKE if anatomy.kind == "fatty alcohol" else Role.LIPID
        return Finding(role, species=species_of(table, atoms, anatomy, graph, False))
    if skeleton.is_lipid_like() or (not whole and n_carbons >= FEWEST_CARBONS):
        return Finding(Role.LIPID_LIKE)
    phosphorus = [atom for atom in graph.neighbors if element_of(names[atom]) == "P"]
    if len(phosphorus) == 1 and (skeleton.is_bare_head() or not (whole or skeleton.rings)):
        anatomy = Anatomy("phospholipid", "only head atoms", tuple(phosphorus))
        return Finding(Role.BARE_HEAD, species=species_of(table, atoms, anatomy, graph, False))
    return Finding(Role.OTHER)


def species_of(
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
        deep_head=anatomy.deep_head,
        chains=anatomy.chains,
        tails=anatomy.tails,
        key_sites=anatomy.key_sites(),
        reason=anatomy.reason,
        far_head=anatomy.far_head,
    )
