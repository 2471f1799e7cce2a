"""The donors and acceptors of a whole system, and what its files lack to tell them."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdakit_membrane.system.inclusions.classify import other_matter
from mdakit_membrane.system.inclusions.solution import Solution, solution_around
from mdakit_membrane.system.lipids.chemistry import chemistry_of, sampled_copies
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .polar_atoms import PolarAtom, bonds_by_distance, elements_of, has_bare_end, polar_atoms

OF_WATER, OF_PROTEIN = -1, -2
_MOST_HYDROGENS = 4


class Sites(NamedTuple):
    """N donors and acceptors. Those of the lipids come first."""

    atoms: np.ndarray
    hydrogens: np.ndarray
    """(N, 4) atoms, filled up with -1."""
    accepts: np.ndarray
    owners: np.ndarray
    """The index among all lipids, or else `OF_WATER` or `OF_PROTEIN`."""
    kinds: np.ndarray
    """Of a lipid's site, the index into `Survey.kinds`. Otherwise -1."""


class Kind(NamedTuple):
    """One polar atom of one species."""

    species: str
    atom: str
    role: str


@dataclass(frozen=True)
class Survey:
    sites: Sites
    kinds: list[Kind]
    stripped: list[str]
    """The species that lack polar atoms or their hydrogens. They have no sites."""
    n_waters: int
    water_lacks: str
    """What keeps the bonds with water from being measured, or ""."""
    protein_lacks: str
    uncounted: dict[str, int]
    """By name, the number of other residues that hold N or O."""


def survey(lipids: Lipids, protein_atoms: np.ndarray, protein_groups: np.ndarray) -> Survey:
    """From the present frame. ``lipids`` are all of the system."""
    table, solution = AtomTable(lipids.universe), solution_around(lipids)
    parts, kinds, stripped = _of_lipids(table, lipids)
    if not (water_lacks := _what_water_lacks(solution)):
        molecules = np.column_stack([solution.waters, solution.hydrogens])
        parts.append(_sites(molecules, [PolarAtom(0, (1, 2), True)], OF_WATER))
    is_left = np.ones(len(lipids.universe.atoms), bool)
    is_left[lipids.atom_indices] = is_left[solution.water_atoms] = False
    atoms, groups = protein_atoms[is_left[protein_atoms]], protein_groups[is_left[protein_atoms]]
    elements = elements_of(table, atoms)
    proteins = np.concatenate([np.empty(0, int), *other_matter(lipids).proteins.values()])
    protein_lacks = _what_protein_lacks(proteins, atoms, groups, elements)
    if len(atoms) and not protein_lacks:
        graph = bonds_by_distance(table, atoms, elements)
        polar = polar_atoms(table, atoms[None], elements.tolist(), graph)
        parts.append(_sites(atoms[None], polar, OF_PROTEIN))
    is_left[atoms if len(atoms) else proteins] = False  # `protein_lacks` speaks for the latter
    for ions in solution.ions.values():
        is_left[ions.atoms] = False
    none = _sites(atoms[None], [], OF_PROTEIN)
    sites = Sites(*map(np.concatenate, zip(none, *parts, strict=True)))
    uncounted = _polar_residues(table, np.flatnonzero(is_left))
    return Survey(
        sites, kinds, stripped, len(solution.waters), water_lacks, protein_lacks, uncounted
    )


def _of_lipids(table: AtomTable, lipids: Lipids) -> tuple[list[Sites], list[Kind], list[str]]:
    """Species of one name, as with two protonation states, share the kinds that they both have."""
    found = [(each, rows, _of_species(table, lipids, each)) for each, rows in lipids.by_species()]
    stripped = list(dict.fromkeys(each.name for each, _, polar in found if polar is None))
    parts, kinds = [], dict[Kind, int]()
    for species, rows, polar in found:
        if polar and species.name not in stripped:
            copies = lipids.atoms_at(rows, list(range(len(species.atom_names))))
            names = _distinct([species.atom_names[each.atom] for each in polar])
            own = [
                kinds.setdefault(Kind(species.name, name, each.role), len(kinds))
                for name, each in zip(names, polar, strict=True)
            ]
            sites = _sites(copies, polar, np.repeat(rows, len(polar)))
            parts.append(sites._replace(kinds=np.tile(own, len(rows))))
    return parts, list(kinds), stripped


def _of_species(table: AtomTable, lipids: Lipids, species: Species) -> list[PolarAtom] | None:
    """None if it is of beads, or if atoms that may take part in a bond were left out."""
    if species.coarse_grained or not species.chains:
        return None
    chemistry = chemistry_of(lipids, species)
    counts = zip(chemistry.elements, chemistry.missing_hydrogens, strict=True)
    if not chemistry.is_complete or any(n and element in ("N", "O") for element, n in counts):
        return None
    to_hydrogens = [(atom, each) for atom, own in enumerate(chemistry.hydrogens) for each in own]
    graph = BondGraph(range(len(species.atom_names)), [*species.bonds, *to_hydrogens])
    molecule = table, sampled_copies(lipids, species), chemistry.elements, graph
    return None if has_bare_end(*molecule) else polar_atoms(*molecule)


def _distinct(names: list[str]) -> list[str]:
    """A name that repeats, as in AMBER's two tails, gets a number."""
    return [
        f"{name} ({names[: place + 1].count(name)})" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def _sites(copies: np.ndarray, polar: list[PolarAtom], owners: np.ndarray | int) -> Sites:
    """Those of (copies, atoms), one copy after another."""
    hydrogens = np.full((len(copies), len(polar), _MOST_HYDROGENS), -1, np.int64)
    for place, each in enumerate(polar):
        hydrogens[:, place, : len(each.hydrogens)] = copies[:, list(each.hydrogens)]
    atoms = copies[:, [each.atom for each in polar]].ravel().astype(np.int64)
    return Sites(
        atoms,
        hydrogens.reshape(-1, _MOST_HYDROGENS),
        np.tile(np.array([each.accepts for each in polar], bool), len(copies)),
        np.full(len(atoms), owners, np.int64),
        np.full(len(atoms), -1, np.int64),
    )


def _what_water_lacks(solution: Solution) -> str:
    if not len(solution.waters):
        return "the files hold no water"
    return "" if solution.hydrogens.size else "the water has no hydrogens"


def _what_protein_lacks(
    proteins: np.ndarray, atoms: np.ndarray, groups: np.ndarray, elements: np.ndarray
) -> str:
    """A group that is no protein and has no N may well have no hydrogens, as a united-atom polyether."""
    if len(proteins) and not len(atoms):
        return "no protein group was chosen"
    must_donate = np.isin(atoms, proteins) | (elements == "N")
    is_bare = len(np.setdiff1d(groups[must_donate], groups[elements == "H"])) > 0
    return "the protein has no hydrogens" if is_bare else ""


def _polar_residues(table: AtomTable, atoms: np.ndarray) -> dict[str, int]:
    polar = atoms[np.isin(elements_of(table, atoms), ("N", "O"))]
    return dict(Counter(name.strip() for name in table.resnames(polar)).most_common())
