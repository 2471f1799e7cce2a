"""``inspect``: what is recognized in a system, and why."""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.errors import MembraneWarning, counted
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.system.atom_table import AtomTable
from mdakit_membrane.system.examination import Role
from mdakit_membrane.system.lipids import Lipids
from mdakit_membrane.system.parts import frames_between
from mdakit_membrane.system.protein_chains import find_chains
from mdakit_membrane.system.recognition import describe_lipids, find_lipids, survey

_REASONS = {
    Role.APART: "water, an ion or a nucleotide",
    Role.OTHER: "no lipid's head with chains",
    Role.BARE_HEAD: "a head without chains, beside whole lipids",
    Role.LIPID_LIKE: "like a lipid, but its head and chains were not made out",
}
_MOST_ATOMS_SHOWN = 160


def inspect(request: Request, say: Say) -> None:
    universe = request.open()
    frames = frames_between(universe.trajectory, None, None, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MembraneWarning)  # they come with the leaflets
        lipids = find_lipids(universe)
    chains = find_chains(universe, lipids.atom_indices)
    sections = {
        "Input": _input(universe, frames),
        "Lipids": _lipids(lipids),
        "Protein": (f"{name}: {len(atoms)} atoms" for name, atoms in chains.items()),
        "Left out": _left_out(universe, np.concatenate([lipids.atom_indices, *chains.values()])),
        "Membranes": _membranes(universe, frames),
    }
    for title, lines in sections.items():
        say("\n  ".join([f"{title}:", *(list(lines) or ["none"])]))


def _input(universe: Universe, frames: np.ndarray) -> Iterator[str]:
    last, first = (universe.trajectory[int(frames[row])].time for row in (-1, 0))
    has_bonds = len(AtomTable(universe).bonds) > 0
    yield f"{len(universe.atoms)} atoms, {'with' if has_bonds else 'without'} bonds"
    yield f"{counted(len(frames), 'frame')}, from {first:.10g} to {last:.10g} ps"
    if (box := universe.dimensions) is not None:
        yield "box of {:.1f} × {:.1f} × {:.1f} Å, at {:.4g}°, {:.4g}° and {:.4g}°".format(*box)


def _lipids(lipids: Lipids) -> Iterator[str]:
    table = AtomTable(lipids.universe)
    for line, (kind, rows) in zip(describe_lipids(lipids), lipids.by_species(), strict=True):
        yield line
        yield f"  because: {kind.reason}"
        for chain in kind.chains:
            names = table.labels(lipids.atoms_at(rows[:1], chain)[0])
            yield f"  {'axis' if kind.is_sterol else 'tail'}: {' '.join(names)}"


def _left_out(universe: Universe, taken: np.ndarray) -> Iterator[str]:
    table, kinds = AtomTable(universe), survey(universe)
    is_taken = np.isin([kind.atoms[0] for kind in kinds], taken)
    kinds = [kind for kind, own in zip(kinds, is_taken, strict=True) if not own]
    for kind in kinds:
        yield f"{kind.n_copies} {kind.name}: {_REASONS.get(kind.role, 'a free amino acid')}"
        if kind.role in (Role.OTHER, Role.LIPID_LIKE):
            labels = table.labels(kind.atoms)
            more = " ..." if len(labels) > _MOST_ATOMS_SHOWN else ""
            yield f"  atoms: {' '.join(labels[:_MOST_ATOMS_SHOWN])}{more}"
    if any(kind.role in (Role.OTHER, Role.LIPID_LIKE) for kind in kinds):
        yield "To count one as a lipid, name its head and tails, like --lipid XLP:P:A1,A2,A3:B1,B2,B3"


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
