"""Find the lipids of a Universe by their structure and atom names."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.errors import warn
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species

from .atom_table import AtomTable
from .definitions import DEFINED
from .examination import LARGEST_LIPID, Finding, Role, examine
from .grouping import Grouping
from .molecules import group_molecules, molecule_labels
from .residues import Residues

MOST_NAMES_LISTED = 6
_SHORTEST_LIPID, _TOUCHING = 10.0, 6.0
_MOST_RESIDUES = 5
"""A molecule of more is a peptide or a polymer."""
_STRAY_SHARE = 0.1
"""Bead lipids that make up less of a membrane of atoms are molecules with misleading names."""
_RECOGNIZED: ContextVar[dict[tuple, Lipids]] = ContextVar("recognized")


@contextmanager
def recognizing_once() -> Iterator[None]:
    """For making several analyses of a Universe that does not change in between."""
    token = _RECOGNIZED.set({})
    try:
        yield
    finally:
        _RECOGNIZED.reset(token)


def find_lipids(universe: Universe) -> Lipids:
    """All lipid molecules, in topology order. There may be none.

    Warns once if molecules that look like lipids were left out.
    """
    known, key = _RECOGNIZED.get({}), (universe, len(DEFINED.get(universe, ())))
    if key not in known:
        known[key] = _recognize(universe)
    return known[key]


def _recognize(universe: Universe) -> Lipids:
    residues = Residues(universe)
    molecules, findings = _examine_molecules(residues)
    accepted = _accepted_species(findings)
    if not hasattr(universe.atoms[:0], "resnames"):
        accepted = _numbered(accepted)
    species_of_kind = np.full(len(findings), -1)
    species_of_kind[list(accepted)] = np.arange(len(accepted))
    species_index = species_of_kind[molecules.kinds]
    is_lipid = species_index >= 0
    atoms = molecules.members[np.repeat(is_lipid, molecules.sizes)]
    lipids = Lipids(universe, tuple(accepted.values()), species_index[is_lipid], atoms)
    lipids.notes = [
        *_shared_name_warnings(accepted.values()),
        *_left_out_warnings(residues, molecules, findings, lipids),
    ]
    for note in lipids.notes:
        warn(note)
    return lipids


class Kind(NamedTuple):
    """One kind of molecule, lipid or not."""

    name: str
    n_copies: int
    role: Role
    atoms: np.ndarray
    """Those of its first copy."""


def survey(universe: Universe) -> list[Kind]:
    """Every kind of molecule in a Universe, with its role and its number of copies."""
    residues = Residues(universe)
    molecules, findings = _examine_molecules(residues)
    kinds = _kinds(residues, molecules, findings)
    if molecules is not residues.atoms:  # joining them has passed over the solvent
        singles = _kinds(residues, residues.atoms, residues.findings)
        kinds += [kind for kind in singles if kind.role is Role.APART]
    return kinds


def _kinds(residues: Residues, molecules: Grouping, findings: list[Finding]) -> list[Kind]:
    firsts = [molecules.members_of(alike[:1]) for alike in molecules.by_kind]
    return [
        Kind("-".join(residues.table.resnames(atoms)), len(alike), found.role, atoms)
        for found, alike, atoms in zip(findings, molecules.by_kind, firsts, strict=True)
    ]


def describe_lipids(lipids: Lipids) -> list[str]:
    """One line for each species: count, name, kind, resolution, head atom and chains."""
    return [f"{len(rows)} {_describe(species)}" for species, rows in lipids.by_species()]


def _describe(species: Species) -> str:
    if species.coarse_grained:
        resolution, unit = "coarse-grained", "beads"
    else:
        resolution, unit = "atomistic", "carbons"
    heads = " and ".join(species.atom_names[site[0]] for site in species.key_sites["simple"])
    parts = [species.kind, resolution, f"head {heads}"]
    if species.far_head is not None:
        parts.append(f"far head {species.atom_names[species.far_head]}")
    if not species.chains:
        parts.append("no chains")
    elif not species.is_sterol:
        lengths = "/".join(str(len(chain)) for chain in species.chains)
        parts.append(f"{'chain' if len(species.chains) == 1 else 'chains'} of {lengths} {unit}")
    return f"{species.name}: {', '.join(parts)}"


def _examine_molecules(residues: Residues) -> tuple[Grouping, list[Finding]]:
    """The molecules that are not bonded to protein, and what each kind of them is."""
    labels = molecule_labels(residues)
    if not len(labels) or labels.max() == len(labels) - 1:
        return residues.atoms, _settled(residues.table, residues.atoms, residues.findings)
    excluded = np.zeros(len(labels), bool)
    excluded[labels[residues.having(Role.PROTEIN, Role.APART)]] = True
    chosen = np.flatnonzero(~excluded[labels])
    molecules = group_molecules(residues, labels, chosen)
    findings = []
    for kind in range(len(molecules.by_kind)):
        copies = molecules.sampled_copies(kind)
        first, last = residues.of_atom[copies[0, [0, -1]]]
        known = residues.findings[residues.atoms.kinds[first]]
        findings.append(known if first == last else examine(residues.table, copies))
    return molecules, _settled(residues.table, molecules, findings)


def _settled(table: AtomTable, molecules: Grouping, findings: list[Finding]) -> list[Finding]:
    """The findings for whole molecules. A few odd ones do not make a system of atoms one of beads."""
    findings = [_as_whole(found) for found in findings]
    counts: Counter[bool] = Counter()
    for found, alike in zip(findings, molecules.by_kind, strict=True):
        if found.role is Role.LIPID:
            counts[found.coarse_grained] += len(alike)
    if counts[True] >= _STRAY_SHARE * counts.total():
        return findings
    defined = {each.resname.upper() for each in DEFINED.get(table.universe, ())}
    return [
        Finding(Role.LIPID_LIKE)
        if found.species and found.coarse_grained and found.species.name.upper() not in defined
        else found
        for found in findings
    ]


def _as_whole(found: Finding) -> Finding:
    """What a residue is, now that it has proved to be a molecule by itself."""
    is_lipid = found.role is Role.LIPID_LIKE and found.species is not None
    return replace(found, role=Role.LIPID) if is_lipid else found


def _accepted_species(findings: list[Finding]) -> dict[int, Species]:
    """The species of each kind of molecule that is a lipid.

    Loose head groups count only in a system without whole lipids, and lone oxygens only
    beside such phosphates.
    """
    candidates = {kind: found.species for kind, found in enumerate(findings) if found.species}
    has_whole = any(species.chains for species in candidates.values())
    is_reduced = not has_whole and any(not species.is_sterol for species in candidates.values())
    return {
        kind: species
        for kind, species in candidates.items()
        if is_reduced or findings[kind].role is Role.LIPID
    }


def _lies_among_tails(table: AtomTable, copies: np.ndarray, lipids: Lipids) -> bool:
    """Whether molecules as long as a lipid reach into the membrane's core, whatever their names."""
    if table.positions is None or not 3 <= copies.shape[1] <= LARGEST_LIPID or not len(lipids):
        return False
    if np.median(table.distances(copies[:, :1], copies).max(axis=1)) < _SHORTEST_LIPID:
        return False
    tips = lipids.atoms_where(lambda kind: [chain[-1] for chain in kind.chains])
    pairs = table.close_pairs(copies.ravel(), tips, _TOUCHING)
    return len(np.unique(pairs[:, 0] // copies.shape[1])) > 0.15 * len(copies)


def _left_out_warnings(
    residues: Residues, molecules: Grouping, findings: list[Finding], lipids: Lipids
) -> Iterator[str]:
    """A warning if molecules that look like lipids were not recognized."""
    counts: Counter[str] = Counter()
    for kind, alike in zip(_kinds(residues, molecules, findings), molecules.by_kind, strict=True):
        if kind.role is Role.LIPID_LIKE or (
            kind.role is Role.OTHER
            and kind.n_copies >= 4
            and len(residues.table.resnames(kind.atoms)) <= _MOST_RESIDUES
            and _lies_among_tails(
                residues.table, molecules.table(alike[:: 1 + len(alike) // 100]), lipids
            )
        ):
            counts[kind.name] += kind.n_copies
    if not counts:
        return
    yield (
        "Left out lipid-like molecules whose head and chains were not recognized "
        f"({list_counts(counts)}). They are in no leaflet or count, and unless they are in a group, "
        "any area that they take goes to the lipids around them, whose areas are then too large"
        "; if they are lipids, load a topology with bonds, or name their head and tail atoms with "
        "define_lipid or --lipid."
    )


def list_counts(counts: Counter[str]) -> str:
    """The commonest molecules for a warning, as in ``12 DRG, 3 ETH``."""
    listed = ", ".join(f"{n} {name}" for name, n in counts.most_common(MOST_NAMES_LISTED))
    return f"{listed} and others" if len(counts) > MOST_NAMES_LISTED else listed


def _numbered(accepted: dict[int, Species]) -> dict[int, Species]:
    """Names for the species of a topology without residue names."""
    return {
        kind: replace(species, name=f"LIPID{number}")
        for number, (kind, species) in enumerate(accepted.items(), 1)
    }


def _shared_name_warnings(accepted: Iterable[Species]) -> Iterator[str]:
    """A warning if different lipids share a name, as POPC and POPE do when cut to three letters."""
    builds: dict[str, set[tuple[str, ...]]] = {}
    for each in accepted:
        heavy_names = tuple(sorted(each.atom_names[atom] for atom in each.heavy))
        builds.setdefault(each.name, set()).add(heavy_names)
    if shared := [f"{name} ({len(own)})" for name, own in builds.items() if len(own) > 1]:
        yield (
            f"Different lipids share a residue name: {', '.join(shared)}. Each is measured rightly, "
            "but tables pool them: use a topology with their full names to tell them apart."
        )
