"""The weighted grid of Siddiqui (2017), as published."""

import numpy as np

from .height_map import HeightMap, cell_areas, check_grid_size
from .kernels import add_vertex_weights

_ROUNDING_IN_CELLS = 1e-5
"""An extent in single precision may exceed an exact multiple of the width by this much."""
_TIE = 1e-11
"""Weights this close are equal but for the order in which frames were summed."""


class WeightedGrid:
    """Cubic cells from the (3,) lowest to the highest coordinates of the whole run."""

    def __init__(self, low: np.ndarray, high: np.ndarray, width: float) -> None:
        self._origin, self._extent, self._width = low, high - low, width
        n_vertices = np.ceil(self._extent / width - _ROUNDING_IN_CELLS).clip(min=1) + 1
        check_grid_size(n_vertices.prod(), width)
        self._shape = tuple(n_vertices.astype(int))

    def height_range(self) -> np.ndarray:
        """The heights of the lowest and the highest vertices."""
        return self._origin[2] + self._width * np.array([0, self._shape[2] - 1])

    def blank(self) -> list[np.ndarray]:
        return [np.zeros(self._shape)]

    def add(self, sums: list[np.ndarray], points: np.ndarray) -> None:
        add_vertex_weights(points - self._origin, self._width, sums[0])

    def height_map(self, sums: list[np.ndarray]) -> HeightMap:
        """The surface through each column's heaviest vertex, or the lowest of those that tie.

        A cell with an empty corner has no area.
        """
        heaviest = sums[0].max(axis=2)
        levels = np.argmax(sums[0] >= heaviest[..., None] * (1 - _TIE), axis=2)
        heights = np.where(heaviest > 0, self._origin[2] + levels * self._width, np.nan)
        steps = self._width * np.eye(2)
        areas = cell_areas(heights, steps, periodic=False)
        return HeightMap(
            heights,
            self._origin[:2],
            steps,
            periodic=False,
            area=float(np.nansum(areas)),
            flat_area=float(self._extent[:2].prod()),
            empty_area=float(np.isnan(areas).sum() * self._width**2),
        )
