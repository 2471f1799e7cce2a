"""Find the bead lipids that their names do not give away, by where their beads lie.

A lipid has one end among other lipids, and the other toward the solvent, or toward the empty
space where the solvent was.
"""

from dataclasses import dataclass, replace

import numpy as np

from mdakit_membrane.system.recognition.anatomy import Anatomy
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import BondGraph
from mdakit_membrane.system.recognition.examination import LONGEST_BOND, Finding, Role, species_of
from mdakit_membrane.system.recognition.grouping import Grouping, spread_sample

from .by_bonds import anatomy_by_place, anatomy_by_shape
from .shape import FEWEST_WITHOUT_BONDS, LONGEST_BEAD_BOND, RIGID, BeadShape

N_SAMPLED = 48
"""How many copies of a kind are measured."""
BEAD_COUNTS = range(3, 101)
SHORTEST_LIPID = 8.0
"""In Å, from end to end."""
BOND_TOLERANCE = 1.8
"""In Å, around the mean length of a bond."""
FEWEST_IN_A_MIXTURE = 20
"""Copies that it takes to go by shape alone."""
CLOSER_THAN_CONTACT = 3.0
"""In Å. Beads that are not bonded keep farther apart."""
SURROUNDINGS = 14.0
"""In Å. A sphere of this radius holds about 90 of Martini's beads."""
FEWEST_AROUND = 20
"""Beads of other molecules in that sphere, for a bead that is in an aggregate."""
CONTRAST = 0.25
"""By how much of that number a lipid's outermost and innermost bead differ, at least."""


@dataclass(frozen=True)
class _Candidate:
    kind: int
    n_copies: int
    copies: np.ndarray
    shape: BeadShape
    graph: BondGraph
    has_sure_bonds: bool


def with_placed_lipids(
    table: AtomTable, residues: Grouping, findings: list[Finding]
) -> list[Finding]:
    """The findings for each kind of residue, with the lipids that only their place shows."""
    unsettled = [kind for kind, found in enumerate(findings) if _is_unsettled(found)]
    pending = [each for kind in unsettled if (each := _candidate(table, residues, kind))]
    pending = [
        each if each.has_sure_bonds else _with_borrowed_bonds(each, pending) for each in pending
    ]
    findings = list(findings)
    # The tails of those that are found mark the core more sharply, which may settle the rest.
    while pending:
        core, solvent = _core_and_solvent(residues, findings, pending)
        left = []
        for each, counts in zip(pending, _surroundings(table, pending, core, solvent), strict=True):
            anatomy = _anatomy(each, *counts)
            if anatomy is None or (len(anatomy.chains) == 1 and _is_grafted(table, residues, each)):
                left.append(each)
            elif each.has_sure_bonds:
                species = species_of(table, each.copies[0], anatomy, each.graph, True)
                findings[each.kind] = Finding(Role.LIPID, True, species)
            elif findings[each.kind].role is not Role.LIPID:
                findings[each.kind] = Finding(Role.LIPID_LIKE, True)
        if len(left) == len(pending):
            break
        pending = left
    if not any(found.role is Role.LIPID for found in findings):
        for each in pending:  # the likeliest lipids, for the warning to name
            if each.n_copies >= FEWEST_IN_A_MIXTURE:
                findings[each.kind] = Finding(Role.LIPID_LIKE, True)
    return findings


def _is_unsettled(found: Finding) -> bool:
    """Whether the names leave open that a kind of residue is a lipid of beads."""
    if found.role is Role.LIPID:
        return found.is_uncertain
    is_bead_solvent = found.role is Role.APART and found.coarse_grained
    return found.role is not Role.PROTEIN and not is_bead_solvent


def _candidate(table: AtomTable, residues: Grouping, kind: int) -> _Candidate | None:
    """The shape and bonds of a kind of residue, if it is a whole molecule of beads of a lipid's size."""
    alike = residues.by_kind[kind]
    if table.positions is None or residues.sizes[alike[0]] not in BEAD_COUNTS:
        return None
    sample = spread_sample(alike, N_SAMPLED)
    copies = residues.table(sample)
    if np.median(table.distances(copies[:, :-1], copies[:, 1:]).min(axis=1)) < LONGEST_BOND / 1.5:
        return None  # a quick way past water and molecules with hydrogens
    shape = BeadShape(table, copies)
    if shape.mean.max() < SHORTEST_LIPID:
        return None
    stated = BondGraph(range(shape.size), table.bonds_among(copies[0]))
    graph = shape.graph(stated.bonds)
    are_beads = np.median([shape.mean[bond] for bond in graph.bonds]) > LONGEST_BOND
    if not are_beads or not shape.holds_together(graph):
        return None
    if _is_monomer(table, residues, sample, stated):
        return None
    is_sure = len(alike) >= FEWEST_WITHOUT_BONDS or stated.is_connected()
    return _Candidate(kind, len(alike), copies, shape, graph, is_sure)


def _with_borrowed_bonds(rare: _Candidate, others: list[_Candidate]) -> _Candidate:
    """A kind with too few copies takes the bonds of a commoner one, if they fit each copy."""
    for other in sorted(others, key=lambda each: -each.n_copies):
        if other.has_sure_bonds and other.shape.size == rare.shape.size:
            first, second = np.transpose(other.graph.bonds)
            excess = rare.shape.lengths[:, first, second] - other.shape.mean[first, second]
            if np.abs(excess).max() < BOND_TOLERANCE:
                return replace(rare, graph=other.graph, has_sure_bonds=True)
    return rare


def _is_monomer(
    table: AtomTable, residues: Grouping, sample: np.ndarray, stated: BondGraph
) -> bool:
    """Whether it is bonded to other residues, as in a protein, DNA or a polymer."""
    copies = residues.table(sample)
    if stated.bonds:
        return bool(np.any(np.isin(table.bonds, copies).sum(axis=1) == 1))
    for step in (-1, 1):
        has_neighbor = (sample + step >= 0) & (sample + step < len(residues.sizes))
        firsts = residues.firsts[sample[has_neighbor] + step]
        if len(firsts) < 2:
            continue
        lengths = table.distances(copies[has_neighbor], firsts[:, None])
        low, middle, high = np.quantile(lengths, [0.2, 0.5, 0.8], axis=0)
        if np.any((middle < LONGEST_BEAD_BOND - 1) & (high - low < 2 * RIGID)):
            return True
    return False


def _is_grafted(table: AtomTable, residues: Grouping, each: _Candidate) -> bool:
    """Whether most copies are bound to another kind of matter, as a nanoparticle's coat is."""
    others = residues.members[np.repeat(residues.kinds != each.kind, residues.sizes)]
    if not len(others):
        return False
    is_bound = np.zeros(each.copies.size, bool)
    is_bound[table.close_pairs(each.copies.ravel(), others, CLOSER_THAN_CONTACT)[:, 0]] = True
    return bool(is_bound.reshape(each.copies.shape).mean(axis=0).max() > 0.75)


def _core_and_solvent(
    residues: Grouping, findings: list[Finding], pending: list[_Candidate]
) -> tuple[np.ndarray, np.ndarray]:
    """The beads that may form a membrane's core, and one bead of each solvent molecule."""
    unknown = {each.kind for each in pending}
    core, solvent = [np.zeros(0, int)], [np.zeros(0, int)]
    for kind, (found, alike) in enumerate(zip(findings, residues.by_kind, strict=True)):
        if kind in unknown:
            core.append(residues.members_of(alike))
        elif found.species and found.role is Role.LIPID:
            core.append(residues.table(alike)[:, list(found.species.tails)].ravel())
        elif found.role is Role.APART:
            solvent.append(residues.firsts[alike])
    return np.concatenate(core), np.concatenate(solvent)


def _surroundings(
    table: AtomTable, pending: list[_Candidate], core: np.ndarray, solvent: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each kind, the mean numbers of others' core beads and of solvent around each bead."""
    beads = np.concatenate([each.copies.ravel() for each in pending])
    n_core = table.count_within(beads, core, SURROUNDINGS)
    n_solvent = table.count_within(beads, solvent, SURROUNDINGS)
    counts, start = [], 0
    for each in pending:
        own = slice(start, start + each.copies.size)
        shape = each.copies.shape
        n_own = (each.shape.lengths < SURROUNDINGS).sum(axis=2).mean(axis=0)
        n_foreign = n_core[own].reshape(shape).mean(axis=0) - n_own
        counts.append((n_foreign, n_solvent[own].reshape(shape).mean(axis=0)))
        start = own.stop
    return counts


def _anatomy(each: _Candidate, n_core: np.ndarray, n_solvent: np.ndarray) -> Anatomy | None:
    """A candidate's anatomy, from the numbers of core beads and solvent around each of its beads."""
    if n_core.max() < FEWEST_AROUND:
        return None
    depth = n_core - n_solvent
    if np.ptp(depth) >= CONTRAST * n_core.max():
        return anatomy_by_place(each.shape, each.graph, (depth - depth.min()) / np.ptp(depth))
    if each.n_copies >= FEWEST_IN_A_MIXTURE:
        return anatomy_by_shape(each.shape, each.graph)
    return None
