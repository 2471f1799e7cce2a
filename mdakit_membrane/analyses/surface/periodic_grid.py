"""A smooth periodic surface, fitted to the heads of any number of frames."""

import numpy as np
from numpy import fft

from mdakit_membrane.errors import MembraneError

from .height_map import HeightMap, cell_areas, check_grid_size
from .holes import find_holes
from .kernels import add_counts, add_moments, apply_moments

LIPID_WIDTH = 8.0
_PIXEL = 3.0
"""The widest spacing, in Å, of the finer grid on which holes are outlined."""
_MOST_ITERATIONS = 20_000
_NO_DRIFT = np.zeros(2)


class PeriodicGrid:
    """A grid on the face of the box in fractional coordinates, which follows the box as it changes."""

    def __init__(self, cell: np.ndarray, width: float) -> None:
        lengths = np.linalg.norm(cell, axis=1)
        n_cells = np.rint(lengths / width).clip(min=2)
        check_grid_size(4 * n_cells.prod(), width)
        self._width, self.shape = width, tuple(n_cells.astype(int))
        self._pixels = tuple(np.ceil(lengths / n_cells / _PIXEL - 1e-3).astype(int).clip(min=1))

    def blank(self) -> list[np.ndarray]:
        """The moments of the heights, and the counts of heads and of protein atoms."""
        nodes = np.multiply(self.shape, self._pixels)
        return [np.zeros((*self.shape, 4, 5)), np.zeros(nodes), np.zeros(nodes)]

    def add(
        self,
        sums: list[np.ndarray],
        places: np.ndarray,
        heights: np.ndarray,
        shaping: np.ndarray,
        drift: np.ndarray = _NO_DRIFT,
    ) -> float:
        """Add heads at (N, 2) fractional ``places`` to the sums. Gives the mean height of ``shaping``.

        All count as cover of the face, and those in ``shaping`` also set the height.
        """
        add_counts(places, drift, sums[1])
        return add_moments(places, drift, heights, shaping, sums[0])

    def add_protein(
        self, sums: list[np.ndarray], places: np.ndarray, drift: np.ndarray = _NO_DRIFT
    ) -> None:
        add_counts(places, drift, sums[2])

    def fit(
        self,
        moments: np.ndarray,
        cell: np.ndarray,
        n_frames: int = 1,
        covered: float = 1.0,
        precision: float = 1e-8,
    ) -> np.ndarray:
        """The fitted (m, n) heights. No detail is kept that is finer than the heads can tell from noise."""
        spacing = np.sqrt(covered * abs(np.linalg.det(cell)) * n_frames / moments[..., :4].sum())
        length = max(min(self._width, LIPID_WIDTH), self._width / 2, spacing / n_frames**0.25)
        return _solve(moments, _stiffness(self.shape, cell, length), precision)

    def height_map(
        self, sums: list[np.ndarray], cell: np.ndarray, level: float, n_frames: int
    ) -> HeightMap:
        """The mean surface and its area. Each cell counts with the share of it outside holes."""
        holes = find_holes(sums[1] / n_frames, sums[2] / n_frames, cell)
        heights = level + self.fit(sums[0], cell, n_frames, covered=1 - holes.mean())
        steps, face = cell / np.array(self.shape)[:, None], abs(np.linalg.det(cell))
        area = np.sum(cell_areas(heights, steps, periodic=True) * (1 - self._per_cell(holes)))
        heights[holes[:: self._pixels[0], :: self._pixels[1]]] = np.nan
        return HeightMap(
            heights, np.zeros(2), steps, True, float(area), float(face), float(face * holes.mean())
        )

    def _per_cell(self, nodes: np.ndarray) -> np.ndarray:
        values = nodes.astype(float)
        for axis in (0, 1):
            values = (values + np.roll(values, -1, axis)) / 2
        return values.reshape(self.shape[0], self._pixels[0], self.shape[1], -1).mean(axis=(1, 3))


def _stiffness(shape: tuple[int, ...], cell: np.ndarray, length: float) -> np.ndarray:
    """The penalty on each wave: negligible above a wavelength of 2π ``length``, steep below it.

    The small terms of lower order keep the surface calm across holes.
    """
    orders = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    squared = np.sum((2 * np.pi * length * np.dstack(orders) @ np.linalg.inv(cell).T) ** 2, axis=-1)
    squared = np.minimum(squared, np.roll(squared[::-1, ::-1], 1, axis=(0, 1)))
    return (squared * (squared * (squared**2 + 0.01) + 0.002))[:, : shape[1] // 2 + 1]


def _solve(moments: np.ndarray, stiffness: np.ndarray, precision: float) -> np.ndarray:
    """Penalized least squares by conjugate gradients, preconditioned for evenly spread heads.

    The preconditioner is the identity plus the penalty, so its product with the search direction
    follows by recurrence and the penalty is never applied.
    """
    shape = moments.shape[:2]
    moments = moments * (np.prod(shape) / moments[..., :4].sum())
    heights, direction, stiffened = np.zeros((3, *shape))
    residual, previous = apply_moments(moments, heights, 1.0), np.inf
    for _ in range(_MOST_ITERATIONS):
        smoothed = fft.irfft2(fft.rfft2(residual) / (1 + stiffness), shape)
        error = np.vdot(residual, smoothed)
        if error < precision**2 * heights.size:
            return heights
        direction = smoothed + error / previous * direction
        stiffened = residual + error / previous * stiffened
        product = apply_moments(moments, direction, 0.0) + stiffened - direction
        step = error / np.vdot(direction, product)
        heights, residual, previous = heights + step * direction, residual - step * product, error
    raise MembraneError("No surface fits these atoms: select a layer that spans the box.")
