"""The smooth method: the isosurface of a Gaussian density."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels import components, imaging, mesh_curvature
from mdakit_membrane.kernels.isosurface import Isosurface, extract, triangle_table
from mdakit_membrane.kernels.minkowski import Functionals
from mdakit_membrane.morphology.clouds import Sample
from mdakit_membrane.morphology.topology import Connectivity
from mdakit_membrane.morphology.voxel_grid import VoxelGrid


class Measured(NamedTuple):
    """An isosurface with values at its vertices, and for each of its connected pieces."""

    surface: Isosurface
    normals: np.ndarray
    shares: np.ndarray
    """(V, 2) of the area and the integrated mean curvature."""
    piece: np.ndarray
    area: np.ndarray
    mean: np.ndarray
    gaussian: np.ndarray
    shrinkage: np.ndarray
    """How far blurring has moved each piece inward: the variance times its mean curvature."""

    def grown_area(self) -> np.ndarray:
        return self.area + self.shrinkage * (2 * self.mean + self.shrinkage * self.gaussian)


def bulk_density(density: np.ndarray) -> float:
    """The most common density inside the aggregates, by mean shift from the dense end."""
    values = np.sort(density[density > 0.05 * density.max()])
    if not len(values):
        return math.nan
    totals = np.append(0, np.cumsum(values, dtype=float))
    mode = values[np.searchsorted(totals[1:], 0.75 * totals[-1])]
    for width in [0.15] * 10 + [0.05] * 5:
        low, high = np.searchsorted(
            values, np.float32(mode) * np.array([1 - width, 1 + width], "f")
        )
        mode = (totals[high] - totals[low]) / (high - low) if high > low else mode
    return float(mode)


@dataclass
class DensityMethod:
    spacing: float
    radius: float
    threshold: float
    bulk: float = math.nan

    connectivity = Connectivity(components.BY_TETRAHEDRA, components.BY_TETRAHEDRA)
    origin = 0.0

    def field(self, grid: VoxelGrid, samples: list[Sample]) -> np.ndarray:
        """Atoms per Å³, blurred by a round Gaussian whose standard deviation is the radius."""
        density, spare = np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.float32)
        in_use = np.zeros(grid.shape[:2], bool)
        weight = 1 / (len(samples) * grid.voxel_volume)
        for positive, negative in samples:
            imaging.add_splines(density, in_use, positive, weight)
            imaging.add_splines(density, in_use, negative, -weight)
        inverse = np.linalg.inv(grid.voxel)
        wanted, axes = np.linalg.eigh(self.radius**2 * inverse.T @ inverse)
        left = (wanted - imaging.SPLINE_VARIANCE).clip(min=0.01)
        for step, taps in imaging.blur_steps(axes * left @ axes.T):
            in_use = imaging.blur_along(density, spare, in_use, step, taps)
            density, spare = spare, density
        return density

    def image(self, field: np.ndarray) -> np.ndarray:
        return (field > np.float32(self.threshold * self.bulk)).view(np.uint8)

    def measure(self, grid: VoxelGrid, field: np.ndarray, image: np.ndarray) -> Measured:
        surface = extract(image, field, self.threshold * self.bulk, *triangle_table())
        normals = mesh_curvature.outward_normals(surface, grid.voxel)
        shares = mesh_curvature.areas_and_bending(surface, normals, grid.voxel, grid.shape)
        piece = mesh_curvature.connected_pieces(surface.triangles, len(normals))
        area, mean = np.bincount(piece, shares[:, 0]), np.bincount(piece, shares[:, 1])
        euler = np.bincount(piece) - np.bincount(piece.take(surface.triangles[:, 0])) // 2
        shrinkage = np.clip(self.radius**2 * mean / area, -self.radius / 2, self.radius / 2)
        return Measured(surface, normals, shares, piece, area, mean, 2 * np.pi * euler, shrinkage)

    def functionals(self, grid: VoxelGrid, field: np.ndarray, image: np.ndarray) -> Functionals:
        """Each piece is moved back out by its shrinkage, with Steiner's formulas for parallel bodies."""
        own = self.measure(grid, field, image)
        shift = own.shrinkage
        gained = shift * (own.area + shift * (own.mean + shift * own.gaussian / 3))
        euler = round(own.gaussian.sum() / (4 * np.pi))
        return Functionals(
            volume=(np.count_nonzero(image) + own.surface.extra_volume) * grid.voxel_volume
            + float(gained.sum()),
            area=float(own.grown_area().sum()),
            mean_curvature=float(np.sum(own.mean + shift * own.gaussian)),
            gaussian_curvature=4 * np.pi * euler,
            euler=euler,
        )
