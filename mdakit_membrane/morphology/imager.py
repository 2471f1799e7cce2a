"""From a frame, or a window of frames, to a cleaned image."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.kernels.vectors import transformed
from mdakit_membrane.morphology.clouds import CloudMethod, count_clouds, unit_cloud
from mdakit_membrane.morphology.density import DensityMethod
from mdakit_membrane.morphology.topology import Ranks, clean
from mdakit_membrane.morphology.voxel_grid import VoxelGrid

_PROTEIN_REACH = 8.0
"""Protein fills the space within this many Å of its atoms, which closes the seam to the tails."""


class Snapshot(NamedTuple):
    """One frame's atoms as (N, 3) fractions of its cell."""

    cell: np.ndarray
    positive: np.ndarray
    negative: np.ndarray
    protein: np.ndarray


class Picture(NamedTuple):
    grid: VoxelGrid
    field: np.ndarray
    image: np.ndarray
    """uint8, without small clusters."""
    ranks: Ranks


class Imager(NamedTuple):
    method: CloudMethod | DensityMethod
    positive: np.ndarray
    negative: np.ndarray
    protein: np.ndarray
    min_cluster: int | None

    def snapshot(self, frame: Frame) -> Snapshot:
        inverse = np.linalg.inv(frame.cell.vectors)
        groups = (self.positive, self.negative, self.protein)
        fractions = (transformed(frame.positions, atoms, inverse) for atoms in groups)
        return Snapshot(frame.cell.vectors, *fractions)

    def field(self, cell: np.ndarray, window: list[Snapshot]) -> tuple[VoxelGrid, np.ndarray]:
        """All frames of the window are stretched to the one ``cell``."""
        grid = VoxelGrid.tiling(cell, self.method.spacing)
        samples = [
            (grid.places(each.positive, each.cell), grid.places(each.negative, each.cell))
            for each in window
        ]
        return grid, self.method.field(grid, samples)

    def picture(self, own: Snapshot, window: list[Snapshot]) -> Picture:
        grid, field = self.field(own.cell, window)
        image, blocked = self.method.image(field), None
        if len(own.protein):
            n_points = int(np.clip(2 * _PROTEIN_REACH / self.method.spacing + 2, 6, 16))
            protein = (grid.places(own.protein, own.cell), np.empty((0, 3)))
            shift = (0.5 - self.method.origin) * grid.voxel.sum(axis=0)
            blocked = (
                count_clouds(grid, [protein], _PROTEIN_REACH * unit_cloud(n_points) + shift) > 0
            )
        ranks = clean(image, self.method.connectivity, self.min_cluster, grid.voxel_volume, blocked)
        return Picture(grid, field, image, ranks)
