"""``inspect``: what is recognized in a system, and why."""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.errors import MembraneWarning, counted, warn
from mdakit_membrane.geometry.doubtful_times import doubt_about_times
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.system.inclusions.classify import Matter, Nature, other_matter
from mdakit_membrane.system.inclusions.proteins import protein_groups
from mdakit_membrane.system.inclusions.unaccounted import counts_in_membrane
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.find_lipids import describe_lipids, find_lipids
from mdakit_membrane.system.recognition.residues import Residues
from mdakit_membrane.system.trajectory.clock import time_unit
from mdakit_membrane.system.trajectory.lost_frames import frames_between

from .request import Request, Say

_MOST_ATOMS_SHOWN = 160
_MOST_GROUPS_SHOWN = 4


def inspect(request: Request, say: Say) -> None:
    universe = request.open()
    with universe.trajectory:
        _inspect(universe, request, say)


def _inspect(universe: Universe, request: Request, say: Say) -> None:
    atoms, protein = request.atoms_and_protein(universe, say)
    frames = frames_between(universe.trajectory, None, None, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MembraneWarning)  # they come with the leaflets
        lipids = find_lipids(universe)
    matter = other_matter(lipids)
    sections = {
        "Input": _input(universe, frames, lipids),
        "Lipids": _lipids(lipids),
        "Protein": _groups(matter.proteins, matter),
        "Other inclusions": _groups(matter.inclusions, matter),
        "Left out": _left_out(lipids, matter),
    }
    if protein != "auto":
        chosen = protein_groups(universe, protein, lipids)
        sections["Chosen groups"] = (f"{name}: {len(own)} atoms" for name, own in chosen.items())
    if request.select is not None:
        sections["Selected"] = _selected(atoms, lipids)
    sections["Membranes"] = _membranes(universe, frames)
    for title, lines in sections.items():
        say("\n  ".join([f"{title}:", *(list(lines) or ["none"])]))


def _input(universe: Universe, frames: np.ndarray, lipids: Lipids) -> Iterator[str]:
    if doubt := doubt_about_times(universe.trajectory, frames, lipids):
        warn(doubt)
    last, first = (universe.trajectory[int(frames[row])].time for row in (-1, 0))
    has_bonds = len(AtomTable(universe).bonds) > 0
    yield f"{len(universe.atoms)} atoms, {'with' if has_bonds else 'without'} bonds"
    unit = time_unit(universe.trajectory)
    span = (
        f"from {first:.10g} to {last:.10g} ps"
        if unit == "ps"
        else f"{unit}s {first:.10g} to {last:.10g}"
    )
    yield f"{counted(len(frames), 'frame')}, {span}"
    if (box := universe.dimensions) is not None:
        yield "box of {:.1f} × {:.1f} × {:.1f} Å, at {:.4g}°, {:.4g}° and {:.4g}°".format(*box)


def _lipids(lipids: Lipids) -> Iterator[str]:
    """Species that would read the same, but for their atoms' names, are one entry."""
    table = AtomTable(lipids.universe)
    counts: Counter[tuple[str, str]] = Counter()
    tails: dict[tuple[str, str], list[str]] = {}
    for line, (kind, rows) in zip(describe_lipids(lipids), lipids.by_species(), strict=True):
        entry = (line.removeprefix(f"{len(rows)} "), kind.reason)
        counts[entry] += len(rows)
        if entry not in tails:
            word = "axis" if kind.is_sterol else "tail"
            chains = [table.labels(lipids.atoms_at(rows[:1], chain)[0]) for chain in kind.chains]
            tails[entry] = [f"  {word}: {' '.join(names)}" for names in chains]
    for (description, reason), count in counts.items():
        yield f"{count} {description}"
        yield f"  because: {reason}"
        yield from tails[description, reason]


def _groups(groups: dict[str, np.ndarray], matter: Matter) -> Iterator[str]:
    reasons = {
        first: each.reason
        for each in matter.substances
        if each.nature in (Nature.PROTEIN, Nature.INCLUSION)
        for first in each.copies.min(axis=1).tolist()
    }
    alike: dict[tuple[int, str], list[str]] = {}
    for name, atoms in groups.items():
        reason = reasons.get(int(atoms[0]), "residues with a backbone's atom names")
        alike.setdefault((len(atoms), reason), []).append(name)
    for (size, reason), names in alike.items():
        if len(names) > _MOST_GROUPS_SHOWN:
            yield f"{len(names)} groups, from {names[0]} to {names[-1]}: {size} atoms each"
        else:
            yield from (f"{name}: {size} atoms" for name in names)
        yield f"  because: {reason}"


def _left_out(lipids: Lipids, matter: Matter) -> Iterator[str]:
    table = AtomTable(lipids.universe)
    others = [each for each in matter.substances if each.nature in (Nature.SOLUTE, Nature.LAYER)]
    inside = counts_in_membrane(lipids, others)
    alike: dict[tuple[str, str], list[int]] = {}
    for row, each in enumerate(others):
        alike.setdefault((each.name, each.reason), []).append(row)
    for (name, reason), rows in alike.items():
        count = sum(len(others[row].copies) for row in rows)
        n_inside, frame = inside[rows].sum() or "none", lipids.universe.trajectory.frame
        yield f"{count} {name}: {reason}; {n_inside} in the membrane in frame {frame}"
        labels = table.labels(others[rows[0]].copies[0])
        more = " ..." if len(labels) > _MOST_ATOMS_SHOWN else ""
        yield f"  atoms: {' '.join(labels[:_MOST_ATOMS_SHOWN])}{more}"
    yield from _solvent(lipids, matter)
    if inside.any():
        yield "To give one its area, add it to the groups, like --protein auto --protein 'resname XYZ'"
    if any(each.copies.shape[1] > 1 for each in others):
        yield "To count one as a lipid, name its head and tails, like --lipid XLP:P:A1,A2,A3:B1,B2,B3"


def _solvent(lipids: Lipids, matter: Matter) -> Iterator[str]:
    for each in matter.substances:
        if each.nature is Nature.SOLVENT:
            yield f"{len(each.copies)} {each.name}: solvent, as {each.reason}"
    residues = Residues(lipids.universe)
    known = [each.copies.ravel() for each in matter.substances]
    is_left = np.ones(len(residues), bool)
    is_left[
        residues.of_atom[np.concatenate([lipids.atom_indices, *known, *matter.groups.values()])]
    ] = False
    counts: Counter[str] = Counter()
    for alike in residues.atoms.by_kind:
        name = residues.table.resnames(residues.atoms.members_of(alike[:1]))[0]
        counts[name] += int(is_left[alike].sum())
    for name, count in counts.items():
        if count:
            yield f"{count} {name}: water or an ion, by its name or structure"


def _selected(atoms: AtomGroup, lipids: Lipids) -> Iterator[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MembraneWarning)
        selection = Selection.resolve(atoms, None)
    counts = Counter(selection.reported().resnames.tolist())
    names = listed([f"{count} {name}" for name, count in counts.items()])
    yield f"{len(selection.rows)} of {len(lipids)} lipids are reported: {names}"
    if selection.named.any():
        yield f"the selection names the key atoms of {selection.named.sum()}"


def _membranes(universe: Universe, frames: np.ndarray) -> Iterator[str]:
    yield from _Census(universe).run(frames=spread_over(frames, 3)).lines


class _Census(MembraneAnalysis):
    """Keeps a line on each frame's membranes."""

    def _prepare(self) -> None:
        self.lines: list[str] = []

    def _single_frame(self) -> None:
        found = self.membrane.assignment
        counts = Counter(zip(found.membranes.tolist(), found.sides.tolist(), strict=True))
        shapes = [
            f"{shape.describe()} ({counts[index, 1]} upper, {counts[index, -1]} lower)"
            for index, shape in found.shapes.items()
        ]
        number, n_outside = self.membrane.frame.number, counts[-1, 0]
        self.lines.append(
            f"frame {number}: {listed(shapes) or 'none'}; {n_outside} lipids in no leaflet"
        )
