"""Whether coordinates are in Å, and how to make them so."""

import zlib

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable

from .lammps_data import check_atom_style
from .partial_frames import make_ready

_SHORTEST_STEP = {"atoms": 0.8, "beads": 1.3}
_LONGEST_STEP = 9.0
"""Atoms that follow each other in a molecule are 1 to 2 Å apart, and beads 3 to 5 Å."""
_HEAD_SPACING = (2.0, 25.0)
"""The nearest head is 5 to 9 Å away."""


class ScaleToAngstrom:
    """A transformation for files whose unit of length is ``unit`` Å."""

    parallelizable = True
    """MDAnalysis asks this of a transformation before it splits a run."""

    def __init__(self, unit: float) -> None:
        self.unit = unit

    def __call__(self, ts: Timestep) -> Timestep:
        """Scale positions and box once. A single structure, or a box stated once, is not read anew."""
        if ts.has_positions and zlib.crc32(ts.positions.tobytes()) != ts.data.get("scaled_crc"):
            ts.positions *= self.unit
            ts.data["scaled_crc"] = zlib.crc32(ts.positions.tobytes())
        if ts.dimensions is not None and ts.dimensions.tolist() != ts.data.get("scaled_box"):
            ts.dimensions = [*(ts.dimensions[:3] * self.unit), *ts.dimensions[3:]]
            ts.data["scaled_box"] = ts.dimensions.tolist()
        return ts


def check_unit(universe: Universe, lipids: Lipids) -> None:
    """Refuse coordinates that are not in Å.

    Both the molecules' size and the lipids' spacing must be off, as a toy model may have either.
    """
    if "atom_style" not in universe.kwargs:
        check_atom_style(universe.filename)
    if hasattr(universe, "trajectory"):
        make_ready(universe.trajectory)
    table = AtomTable(universe)
    if table.positions is None:
        return
    short, long = _steps(table, lipids)
    kind = "beads" if len(lipids) and lipids.per_lipid("coarse_grained").all() else "atoms"
    is_small, is_large = 0.01 < long < _SHORTEST_STEP[kind], short > _LONGEST_STEP
    is_reduced = len(lipids) >= 20 and not any(each.chains for each in lipids.species)
    if len(lipids) > 2 and (is_small or is_large or is_reduced):
        spacing = _head_spacing(table.positions[lipids.head_atoms[:50_000]])
        is_small = (is_small or is_reduced) and 0 < spacing < _HEAD_SPACING[0]
        is_large &= spacing > _HEAD_SPACING[1]
    if is_small:
        raise MembraneError(
            "The coordinates are in the wrong unit (too small, as if in nm or reduced units): give "
            "--length-unit nm, or the unit in Å like --length-unit 8.5. In Python, scale them and "
            "the box to Å."
        )
    if is_large:
        raise MembraneError(
            "The coordinates are in the wrong unit (too large, as if scaled twice): MDAnalysis "
            "converts the engine's own files itself, so leave out --length-unit, or undo the "
            "scaling with --length-unit 0.1. In Python, scale them and the box to Å."
        )


def _steps(table: AtomTable, lipids: Lipids) -> tuple[float, float]:
    """The quartiles of the distance from an atom to the next in its residue. NaN if there is none."""
    atoms = lipids.atom_indices if len(lipids) else np.arange(len(table.resindices))
    atoms = atoms[:: 1 + 7 * (len(atoms) // 14_000)]
    atoms = atoms[atoms + 5 < len(table.resindices)]
    ahead = 1 if len(lipids) else 5  # to pass over water
    atoms = atoms[table.resindices[atoms] == table.resindices[atoms + ahead]]
    steps = table.distances(atoms, atoms + 1)
    if not len(steps := steps[np.isfinite(steps)]):
        return np.nan, np.nan
    short, long = np.quantile(steps, (0.25, 0.75))
    return short, long


def _head_spacing(heads: np.ndarray) -> float:
    from scipy.spatial import KDTree

    heads = heads[np.isfinite(heads).all(axis=1)]
    return float(np.median(KDTree(heads).query(heads[:2000], [2])[0])) if len(heads) > 2 else np.nan
