"""CHARMM's cell, whose vectors are the rows of a symmetric matrix.

MDAnalysis keeps only its lengths and angles, and lays the first vector along x. Unless all angles
are right, that box is turned against the coordinates: by 15° for a hexagonal one.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.timestep import Timestep
from MDAnalysis.lib.formats.libdcd import DCDFile
from MDAnalysis.lib.mdamath import triclinic_box, triclinic_vectors
from MDAnalysis.lib.util import store_init_arguments

_MATRIX_ORDER = [[0, 1, 3], [1, 2, 4], [3, 4, 5]]
"""Of the six numbers in a DCD frame. Other programs put angles or cosines off the diagonal."""


def symmetric_cell(vectors: np.ndarray) -> np.ndarray:
    """The (3, 3) vectors of the same cell, turned so that their matrix is symmetric."""
    squares, axes = np.linalg.eigh(vectors @ vectors.T)
    return axes * np.sqrt(squares) @ axes.T


def turn_from_symmetric(vectors: np.ndarray) -> np.ndarray:
    """The rotation R by which ``positions @ R`` go from the symmetric cell into this one."""
    return np.linalg.solve(symmetric_cell(vectors), vectors)


def holds_symmetric_cell(path: Path | str) -> bool:
    """Whether a DCD file states its cell as a matrix: with numbers that are no cosines or angles."""
    with suppress(OSError, StopIteration), DCDFile(str(path)) as file:
        matrix = file.read().unitcell[_MATRIX_ORDER]
        others = matrix[np.triu_indices(3, 1)]
        is_matrix = np.abs(others).max() > 1 and not 1 < others.min() <= others.max() < 180
        return bool(is_matrix and np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > 0)
    return False


class CHARMMCellReader(DCDReader):
    """Reads a DCD file that holds a symmetric cell, and turns the atoms into MDAnalysis's box."""

    @store_init_arguments
    def __init__(self, filename: str, **options: Any) -> None:
        super().__init__(filename, **options)
        self.rewind()

    def _read_next_timestep(self, ts: Timestep | None = None) -> Timestep:
        ts = super()._read_next_timestep(ts)
        if (box := ts.dimensions) is None:
            return ts
        if box[3:].min() <= 1:  # with no negative number, MDAnalysis took the matrix for angles
            ts.dimensions = triclinic_box(*box[[[0, 5, 4], [5, 1, 3], [4, 3, 2]]])
        vectors = triclinic_vectors(ts.dimensions, dtype=np.float64)
        if np.linalg.det(vectors) > 0:
            ts.positions = ts.positions @ turn_from_symmetric(vectors)
        return ts
