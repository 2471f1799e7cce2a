"""Find the lipids of a Universe by their structure and atom names."""

import warnings
from collections import Counter

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.errors import MembraneWarning
from mdakit_membrane.system.examination import Finding, Role, examine
from mdakit_membrane.system.grouping import Grouping
from mdakit_membrane.system.lipids import Lipids
from mdakit_membrane.system.molecules import group_molecules, molecule_labels
from mdakit_membrane.system.residues import Residues
from mdakit_membrane.system.species import Species

MOST_NAMES_LISTED = 6


def find_lipids(universe: Universe) -> Lipids:
    """All lipid molecules, in topology order. There may be none.

    Warns once if molecules that look like lipids were left out.
    """
    residues = Residues(universe)
    molecules, findings = _examine_molecules(residues)
    accepted = _accepted_species(findings)
    _warn_of_left_out(residues, molecules, findings)
    species_of_kind = np.full(len(findings), -1)
    species_of_kind[list(accepted)] = np.arange(len(accepted))
    species_index = species_of_kind[molecules.kinds]
    is_lipid = species_index >= 0
    atoms = molecules.members[np.repeat(is_lipid, molecules.sizes)]
    return Lipids(universe, tuple(accepted.values()), species_index[is_lipid], atoms)


def describe_lipids(lipids: Lipids) -> list[str]:
    """One line for each species: count, name, kind, resolution, head atom and chains."""
    return [f"{len(rows)} {_describe(species)}" for species, rows in lipids._by_species()]


def _describe(species: Species) -> str:
    if species.coarse_grained:
        resolution, unit = "coarse-grained", "beads"
    else:
        resolution, unit = "atomistic", "carbons"
    heads = " and ".join(species.atom_names[site[0]] for site in species.key_sites["simple"])
    parts = [species.kind, resolution, f"head {heads}"]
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
        return residues.atoms, residues.findings
    excluded = np.zeros(len(labels), bool)
    excluded[labels[residues.having(Role.PROTEIN, Role.APART)]] = True
    chosen = np.flatnonzero(~excluded[labels])
    molecules = group_molecules(residues, labels, chosen)
    findings = []
    for kind in range(len(molecules.by_kind)):
        copies = molecules.voters(kind)
        first, last = residues.of_atom[copies[0, [0, -1]]]
        known = residues.findings[residues.atoms.kinds[first]]
        findings.append(known if first == last else examine(residues.table, copies))
    return molecules, findings


def _accepted_species(findings: list[Finding]) -> dict[int, Species]:
    """The species of each kind of molecule that is a lipid.

    Loose head groups count only in a system without whole lipids, and lone oxygens only
    beside such phosphates.
    """
    candidates = {kind: found.species for kind, found in enumerate(findings) if found.species}
    is_reduced = not any(species.chains for species in candidates.values()) and any(
        not species.is_sterol for species in candidates.values()
    )
    return {
        kind: species
        for kind, species in candidates.items()
        if is_reduced or findings[kind].role is Role.LIPID
    }


def _warn_of_left_out(residues: Residues, molecules: Grouping, findings: list[Finding]) -> None:
    counts: Counter[str] = Counter()
    for found, alike in zip(findings, molecules.by_kind, strict=True):
        if found.role is Role.LIPID_LIKE:
            name = "-".join(residues.table.resnames(molecules.members_of(alike[:1])))
            counts[name] += len(alike)
    if not counts:
        return
    listed = ", ".join(f"{n} {name}" for name, n in counts.most_common(MOST_NAMES_LISTED))
    more = " and others" if len(counts) > MOST_NAMES_LISTED else ""
    warnings.warn(
        f"Left out lipid-like molecules whose head and chains were not recognized ({listed}{more})"
        "; if they are lipids, load a topology with bonds or give their atoms standard names.",
        MembraneWarning,
        stacklevel=3,
    )
