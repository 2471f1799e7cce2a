"""The periodic cell."""

from dataclasses import dataclass

import numpy as np
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.lattice import cell_vectors

_SMALLEST_EDGE = 3.0


@dataclass(frozen=True)
class PeriodicCell:
    vectors: np.ndarray
    """(3, 3), one cell vector in each row."""
    resolution: float
    """Lengths below this are the rounding of coordinates in single precision."""

    @classmethod
    def from_timestep(cls, ts: Timestep) -> "PeriodicCell":
        box = None if ts.dimensions is None else ts.dimensions.tolist()
        if box is None or min(box[:3]) < _SMALLEST_EDGE or min(box[3:]) <= 0:
            found = (
                "no box, or a PDB's placeholder of 1 Å"
                if box is None
                else f"a placeholder box ({box})"
            )
            raise MembraneError(
                f"Frame {ts.frame} has {found}: use a trajectory that holds the box, or add it "
                "with --box or MDAnalysis.transformations.set_dimensions."
            )
        return cls(cell_vectors(np.array(box)), 1e-6 * max(box[:3]))


def wrap(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Points (..., N, D) moved into their cells (..., D, D)."""
    return points - np.floor(points @ np.linalg.inv(vectors)) @ vectors
