"""Atoms as a PDB file, with values as B-factors."""

import warnings
from pathlib import Path

import numpy as np
from MDAnalysis import AtomGroup, Merge, Universe, Writer

_WIDEST = (-99.99, 999.99)
"""What the six columns of a B-factor hold."""


def write_pdb(path: Path, atoms: AtomGroup, values: np.ndarray, name: str) -> None:
    """Write the atoms with ``values`` as B-factors.

    NaN becomes 0 with an occupancy of 0. Values that do not suit the columns are scaled.
    """
    factor, known = _factor(values), np.isfinite(values)
    own = copy_of(atoms)
    own.dimensions = atoms.dimensions
    own.add_TopologyAttr("tempfactors", np.where(known, values * factor, 0))
    own.add_TopologyAttr("occupancies", known.astype(float))
    title = f"B-factor: {name}" if factor == 1 else f"B-factor: {name} times {factor:g}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the fields that the topology lacks
        options = {"format": "PDB", "bonds": None, "multiframe": False}
        remarks = title.encode("ascii", "replace").decode()
        with Writer(str(path), remarks=remarks, **options) as file:
            file.write(own.atoms)


def copy_of(atoms: AtomGroup) -> Universe:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown masses")  # Merge guesses them, and none is used
        return Merge(atoms)


def _factor(values: np.ndarray) -> float:
    """The power of ten that makes the values fit and keeps their digits."""
    known = np.append(values[np.isfinite(values)], 0)
    fill = max(known.min() / _WIDEST[0], known.max() / _WIDEST[1])
    is_fine = fill <= 1 and not 0 < np.abs(known).max() < 0.2
    return 1.0 if is_fine else float(10.0 ** np.floor(-np.log10(fill)))
