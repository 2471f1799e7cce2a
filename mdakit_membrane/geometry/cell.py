"""The periodic cell."""

from dataclasses import dataclass

import numpy as np
from MDAnalysis.coordinates.timestep import Timestep
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.pbc import cell_vectors
from mdakit_membrane.system.arrays import as_floats

_SMALLEST_EDGE = 3.0


@dataclass(frozen=True)
class PeriodicCell:
    vectors: np.ndarray
    """(3, 3), one cell vector in each row."""
    resolution: float
    """Lengths below this are the rounding of coordinates in single precision."""

    @property
    def volume(self) -> float:
        return self.vectors.item(0) * self.vectors.item(4) * self.vectors.item(8)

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


def box_vectors(box: ArrayLike) -> np.ndarray:
    """The (3, 3) cell vectors, from three lengths, six dimensions or the vectors themselves."""
    vectors = as_floats(box)
    if vectors.shape in ((3,), (6,)) and vectors.min() > 0:
        vectors = np.diag(vectors) if len(vectors) == 3 else cell_vectors(vectors)
    if vectors.shape == (3, 3) and np.isfinite(vectors).all():
        volume, edges = abs(np.linalg.det(vectors)), np.linalg.norm(vectors, axis=1)
        if volume > 1e-6 * edges.prod():
            return vectors
    raise MembraneError(
        "box encloses no volume: give three lengths, three lengths and three angles in degrees, "
        "or (3, 3) cell vectors."
    )
