"""The grid that tiles a periodic cell."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import psutil

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.lattice import reduced_vectors

_BYTES_PER_VOXEL = 32
_MOST_VOXELS = 2**31 - 1
_FEWEST_STEPS = 4
_TURNS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])


@cache
def _voxels_that_fit() -> int:
    """In half of the machine's memory."""
    return min(psutil.virtual_memory().total // 2 // _BYTES_PER_VOXEL, _MOST_VOXELS)


@dataclass(frozen=True)
class VoxelGrid:
    vectors: np.ndarray
    """(3, 3) right-handed vectors of a cell with the same periodic images as the simulation's."""
    shape: tuple[int, int, int]
    cell: np.ndarray
    """The simulation's own vectors."""

    @classmethod
    def tiling(cls, vectors: np.ndarray, spacing: float) -> "VoxelGrid":
        """Voxels with edges nearest to ``spacing``, as little skewed as the lattice allows."""
        basis = reduced_vectors(vectors)
        lengths = np.linalg.norm(basis, axis=1)
        diagonals = np.linalg.norm(_TURNS @ (basis / lengths[:, None]), axis=1)
        basis = basis * _TURNS[np.argmin(diagonals.round(2)), :, None]
        i, j, k = (max(_FEWEST_STEPS, round(length / spacing)) for length in lengths.tolist())
        if i * j * k > _voxels_that_fit():
            fitting = math.ceil(102 * (lengths.prod() / _voxels_that_fit()) ** (1 / 3)) / 100
            raise MembraneError(
                f"A grid of {i} × {j} × {k} voxels needs {i * j * k * _BYTES_PER_VOXEL / 1e9:.0f} GB, "
                f"which is too much for this machine's memory: use spacing={fitting} or more."
            )
        return cls(basis, (i, j, k), vectors)

    @property
    def voxel(self) -> np.ndarray:
        return self.vectors / np.array(self.shape)[:, None]

    @property
    def voxel_volume(self) -> float:
        return abs(float(np.linalg.det(self.voxel)))

    def places(self, fractions: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """From (N, 3) fractions of the simulation's ``cell`` to those of this grid."""
        change = np.rint(cell @ np.linalg.inv(self.vectors))
        return fractions if (change == np.eye(3)).all() else fractions @ change
