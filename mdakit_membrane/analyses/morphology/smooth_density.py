"""The smooth method: the isosurface of a Gaussian density."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .kernels import blur, imaging, regions
from .kernels.isosurface import Patches, find_patches
from .kernels.minkowski import Functionals
from .kernels.surface_sums import Cube, piece_sums
from .point_clouds import Sample
from .topology import Connectivity
from .voxel_grid import VoxelGrid

_LEAST_VARIANCE = 0.01
_OF_SPLINES = imaging.SPLINE_VARIANCE * np.eye(3)


class SurfacePieces(NamedTuple):
    """An isosurface, with values for each of its connected pieces."""

    patches: Patches
    extra_volume: np.ndarray
    """The enclosed volume in voxels, less the number of grid nodes inside."""
    area: np.ndarray
    mean: np.ndarray
    gaussian: np.ndarray
    shrinkage: np.ndarray
    """How far blurring has moved each piece inward: the variance times its mean curvature."""

    def grown_area(self) -> np.ndarray:
        return self.area + self.shrinkage * (2 * self.mean + self.shrinkage * self.gaussian)

    def grown_mean(self) -> np.ndarray:
        return self.mean + self.shrinkage * self.gaussian


def bulk_density(density: np.ndarray) -> float:
    """The most common density inside the aggregates, by mean shift from the dense end."""
    values = np.sort(density[density > 0.05 * density.max()])
    if not len(values):
        return math.nan
    totals = np.append(0, np.cumsum(values, dtype=float))
    mode = values[np.searchsorted(totals[1:], 0.75 * totals[-1])]
    for width in [0.15] * 10 + [0.05] * 5:
        window = np.float32(mode) * np.array([1 - width, 1 + width], "f")
        low, high = np.searchsorted(values, window)
        mode = (totals[high] - totals[low]) / (high - low) if high > low else mode
    return float(mode)


@dataclass
class DensityMethod:
    spacing: float
    radius: float
    threshold: float
    bulk: float = math.nan

    connectivity = Connectivity(regions.BY_TETRAHEDRA, regions.BY_TETRAHEDRA)
    origin = 0.0

    def field(self, grid: VoxelGrid, samples: list[Sample]) -> np.ndarray:
        """Atoms per Å³, blurred by a round Gaussian whose standard deviation is the radius."""
        density, spare = np.zeros((2, *grid.shape), np.float32)
        in_use = np.zeros(grid.shape[:2], bool)
        weight = 1 / (len(samples) * grid.voxel_volume)
        for positive, negative in samples:
            imaging.add_splines(density, in_use, positive, weight)
            if len(negative):
                imaging.add_splines(density, in_use, negative, -weight)
        for step, taps in blur.blur_passes(self._covariance_left(grid)):
            in_use = blur.blur_along(density, spare, in_use, step, taps)
            density, spare = spare, density
        return density

    def _covariance_left(self, grid: VoxelGrid) -> np.ndarray:
        """What the blur must add to the splines' own width, in squared grid steps."""
        wanted = self.radius**2 * grid.inverse_voxel.T @ grid.inverse_voxel
        least = imaging.SPLINE_VARIANCE + _LEAST_VARIANCE
        # No direction's variance is below radius² over the sum of the edges' squares.
        if self.radius**2 < least * np.vdot(grid.voxel, grid.voxel):
            variances, axes = np.linalg.eigh(wanted)
            wanted = axes * variances.clip(min=least) @ axes.T
        return wanted - _OF_SPLINES

    @property
    def level(self) -> float:
        """The density on the surface, in the precision of the field."""
        return float(np.float32(self.threshold * self.bulk))

    def image(self, field: np.ndarray) -> np.ndarray:
        return (field > np.float32(self.level)).view(np.uint8)

    def measure(self, grid: VoxelGrid, field: np.ndarray, image: np.ndarray) -> SurfacePieces:
        patches, cube = find_patches(image), Cube.of(grid.voxel, grid.inverse_voxel, self.level)
        area, mean, extra_volume, euler = piece_sums(patches, field, cube)
        most = self.radius / 2
        shrinkage = np.maximum(np.minimum(self.radius**2 * mean / area, most), -most)
        return SurfacePieces(patches, extra_volume, area, mean, 2 * np.pi * euler, shrinkage)

    def functionals(self, grid: VoxelGrid, field: np.ndarray, image: np.ndarray) -> Functionals:
        """Each piece is moved back out by its shrinkage, with Steiner's formulas for parallel bodies."""
        own = self.measure(grid, field, image)
        shift = own.shrinkage
        gained = shift * (own.area + shift * (own.mean + shift * own.gaussian / 3))
        extras = own.extra_volume * grid.voxel_volume + gained
        of_pieces = np.array([extras, own.grown_area(), own.grown_mean(), own.gaussian])
        extra, area, mean, gaussian = of_pieces.sum(axis=1).tolist()
        volume = int(np.count_nonzero(image)) * grid.voxel_volume + extra
        euler = round(gaussian / (4 * np.pi))
        return Functionals(volume, area, mean, 4 * np.pi * euler, euler)
