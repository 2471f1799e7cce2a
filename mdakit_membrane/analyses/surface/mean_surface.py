"""The two ways to average layers of heads over frames into height maps."""

from collections.abc import Iterable

import numpy as np

from mdakit_membrane.geometry.leaflets.kernels.heads import fractional

from .drift import Drift
from .head_layers import Layer
from .height_map import HeightMap
from .periodic_grid import PeriodicGrid
from .weighted_grid import WeightedGrid

Sums = list[list[np.ndarray]]
"""For each layer, arrays of a fixed size. Those of a run's parts add up to the whole run's."""


class PeriodicMean:
    """The time average of ``method="periodic"``.

    Heights count from each layer's own mean in each frame, which removes normal drift.
    """

    def __init__(self, samples: list[list[Layer]], width: float) -> None:
        self._drift, self._n_layers = Drift(samples), len(samples[0])
        self._grid = PeriodicGrid(self._drift.cell, width)

    def blank(self) -> Sums:
        """The grid's sums, then those of: frames, level, face area and the cell's four numbers."""
        return [[*self._grid.blank(), np.zeros(7)] for _ in range(self._n_layers)]

    def add(self, sums: Sums, layers: list[Layer]) -> None:
        cell = self._drift.cell_of(layers)
        all_places = [layer.places(cell) for layer in layers]
        shift = self._drift.shift(layers, all_places)
        for own, layer, places in zip(sums, layers, all_places, strict=True):
            level = self._grid.add(own, places, layer.surface.heights, layer.shaping, shift)
            if len(layer.protein):
                self._grid.add_protein(own, fractional(layer.protein, cell), shift)
            own[-1] += (1, level, cell[0, 0] * cell[1, 1], *cell.flat)

    def height_maps(self, sums: Sums) -> list[HeightMap]:
        return [self._height_map(own) for own in sums]

    def _height_map(self, sums: list[np.ndarray]) -> HeightMap:
        n_frames, means = round(sums[-1][0]), sums[-1][1:] / sums[-1][0]
        level, face, cell = means[0], means[1], means[2:].reshape(2, 2)
        cell = cell * np.sqrt(face / np.linalg.det(cell))
        return self._grid.height_map(sums, cell, level, n_frames)


class PublishedMean:
    """The time average of ``method="published"``. A first pass over ``frames`` bounds its grids."""

    def __init__(self, frames: Iterable[list[Layer]], n_layers: int, width: float) -> None:
        low, high = np.full((n_layers, 3), np.inf), np.full((n_layers, 3), -np.inf)
        for layers in frames:
            for index, points in enumerate(layer.points() for layer in layers):
                low[index] = np.minimum(low[index], points.min(axis=0))
                high[index] = np.maximum(high[index], points.max(axis=0))
        self._grids = [WeightedGrid(*bounds, width) for bounds in zip(low, high, strict=True)]

    def height_ranges(self) -> list[np.ndarray]:
        return [grid.height_range() for grid in self._grids]

    def blank(self) -> Sums:
        return [grid.blank() for grid in self._grids]

    def add(self, sums: Sums, layers: list[Layer]) -> None:
        for grid, own, layer in zip(self._grids, sums, layers, strict=True):
            grid.add(own, layer.points())

    def height_maps(self, sums: Sums) -> list[HeightMap]:
        return [grid.height_map(own) for grid, own in zip(self._grids, sums, strict=True)]
