"""The grid that tiles a periodic cell."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdakit_membrane import memory
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.pbc import reduced_vectors

_BYTES_PER_VOXEL = 32
_MOST_VOXELS = 2**31 - 1
_FEW_VOXELS = 2**21
"""Up to this many, asking for the free memory would take a notable part of a frame's time."""
_FEWEST_STEPS = 4
_TURNS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], float)


def _check_fits(shape: tuple[int, int, int], lengths: np.ndarray) -> None:
    """Refuse a grid that the free memory cannot hold, and suggest a spacing."""
    n_voxels = math.prod(shape)
    if n_voxels <= _FEW_VOXELS:
        return
    available = memory.available_bytes()
    most = min(max(available / _BYTES_PER_VOXEL, _FEW_VOXELS), _MOST_VOXELS)
    if n_voxels > most:
        fitting = math.ceil(110 * (lengths.prod() / most) ** (1 / 3)) / 100
        raise MembraneError(
            f"A grid of {' × '.join(map(str, shape))} voxels needs "
            f"{n_voxels * _BYTES_PER_VOXEL / 1e9:.3g} GB of memory and {available / 1e9:.3g} GB "
            f"are free: use spacing={fitting} or more."
        )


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
        lengths = np.sqrt((basis * basis).sum(axis=1))
        diagonals = (_TURNS @ (basis / lengths[:, None])).tolist()
        rounded = [round(100 * math.hypot(*diagonal)) for diagonal in diagonals]
        basis = basis * _TURNS[rounded.index(min(rounded)), :, None]
        i, j, k = (max(_FEWEST_STEPS, round(length / spacing)) for length in lengths.tolist())
        _check_fits((i, j, k), lengths)
        return cls(basis, (i, j, k), vectors)

    @cached_property
    def voxel(self) -> np.ndarray:
        return self.vectors / np.array(self.shape)[:, None]

    @cached_property
    def inverse_voxel(self) -> np.ndarray:
        return np.linalg.inv(self.voxel)

    @cached_property
    def voxel_volume(self) -> float:
        (a, b, c), (d, e, f), (g, h, i) = self.voxel.tolist()
        return abs(a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g))

    def places(self, fractions: np.ndarray, cell: np.ndarray) -> np.ndarray:
        """Convert (N, 3) fractional coordinates from the simulation's ``cell`` to this grid's."""
        if not len(fractions) or cell.tolist() == self.vectors.tolist():
            return fractions
        return fractions @ np.rint(cell @ self.inverse_voxel / self.shape)
