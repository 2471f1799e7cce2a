"""The published method: voxels that enough points of the atoms' clouds fall in."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mdakit_membrane.errors import MembraneError

from .kernels import regions
from .kernels.imaging import add_clouds
from .kernels.minkowski import Functionals, voxel_functionals
from .topology import Connectivity
from .voxel_grid import VoxelGrid

Sample = tuple[np.ndarray, np.ndarray]
"""One frame's positive and negative atoms, in fractional coordinates of the grid."""
NO_ATOMS = np.empty((0, 3))


@cache
def unit_cloud(n_points: int) -> np.ndarray:
    """The cloud of N³ points in the unit sphere: N shells of N polar angles by N azimuths."""
    steps = (np.arange(n_points) + 0.5) / n_points
    radius, polar, azimuth = np.meshgrid(steps + 0.5 / n_points, np.pi * steps, 2 * np.pi * steps)
    directions = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    return (radius * np.array(directions)).reshape(3, -1).T


def count_clouds(grid: VoxelGrid, samples: list[Sample], cloud: np.ndarray) -> np.ndarray:
    """The number of cloud points in each voxel. Those of negative atoms are subtracted."""
    steps = np.ascontiguousarray((cloud @ np.linalg.inv(grid.voxel)).T)
    if (np.abs(steps).max(axis=1) >= grid.shape).any():
        raise MembraneError("The cloud around each atom is larger than the box: lower radius=.")
    counts = np.zeros(grid.shape, np.int32)
    for positive, negative in samples:
        add_clouds(counts, positive, steps, 1)
        if len(negative):
            add_clouds(counts, negative, steps, -1)
    return counts


@dataclass
class CloudMethod:
    spacing: float
    radius: float
    threshold: float
    n_points: int

    connectivity = Connectivity(regions.BY_CORNERS, regions.BY_FACES)
    origin = 0.5
    """Where in a voxel its value lies, in grid steps."""

    def field(self, grid: VoxelGrid, samples: list[Sample]) -> np.ndarray:
        """Points in each voxel, as a mean over the samples."""
        counts = count_clouds(grid, samples, self.radius * unit_cloud(self.n_points))
        return counts if len(samples) == 1 else counts / len(samples)

    def image(self, field: np.ndarray) -> np.ndarray:
        level = int(np.ceil(self.threshold)) if field.dtype.kind == "i" else self.threshold
        return (field >= level).view(np.uint8)

    def functionals(self, grid: VoxelGrid, field: np.ndarray, image: np.ndarray) -> Functionals:
        return voxel_functionals(image, grid.voxel)
