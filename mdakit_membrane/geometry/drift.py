"""Fractional places of heads that neither a flipped box nor sideways drift disturbs."""

import numpy as np

from mdakit_membrane.geometry.layers import Layer

_MOST_TRACKED = 256
_BEYOND_CHANCE = 3.5
_ROUGHNESS = 2.0
"""The scatter of heads in Å, which puts heights and density on one scale."""
_ORDERS = np.arange(-3, 4)


class Drift:
    """Compares each frame with one reference frame, so any split of the run gives the same result.

    The drift is the heads' common displacement. It is removed only if that makes the sampled
    frames more alike: it does not when a centered protein or a support holds the shape in place.
    """

    def __init__(self, samples: list[list[Layer]]) -> None:
        reference = samples[0]
        self.cell = reference[0].cell
        self._tracked = []
        for layer in reference:
            every = slice(None, None, -(-len(layer.sites) // _MOST_TRACKED))
            self._tracked.append((layer.sites[every], layer.places(self.cell)[every]))
        self._follows = False
        if len(samples) > 1:
            self._follows = self._helps(samples)

    def cell_of(self, layers: list[Layer]) -> np.ndarray:
        """The frame's (2, 2) cell, on the basis that is nearest to the reference's."""
        cell = layers[0].cell.copy()
        cell[1, 0] -= cell[0, 0] * round(
            cell[1, 0] / cell[0, 0] - self.cell[1, 0] / self.cell[0, 0]
        )
        return cell

    def places(self, layers: list[Layer], cell: np.ndarray) -> list[np.ndarray]:
        places = [layer.places(cell) for layer in layers]
        if not self._follows:
            return places
        shift = self._shift(layers, places)
        return [own - shift for own in places]

    def _shift(self, layers: list[Layer], places: list[np.ndarray]) -> np.ndarray:
        """The circular mean displacement, or zero once the heads have mixed across the box."""
        moves = []
        for layer, own, (sites, before) in zip(layers, places, self._tracked, strict=True):
            rows = np.searchsorted(layer.sites, sites).clip(max=len(own) - 1)
            moves.append((own.take(rows, axis=0) - before).compress(layer.sites[rows] == sites, 0))
        angles = 2 * np.pi * np.concatenate(moves).T
        cosines, sines = np.cos(angles).sum(axis=1), np.sin(angles).sum(axis=1)
        coherent = np.hypot(cosines, sines) > _BEYOND_CHANCE * np.sqrt(angles.shape[1])
        return np.arctan2(sines, cosines) * coherent / (2 * np.pi)

    def _helps(self, samples: list[list[Layer]]) -> bool:
        fixed, followed = [], []
        for layers in samples:
            places = self.places(layers, self.cell_of(layers))
            waves = np.array([_long_waves(*pair) for pair in zip(layers, places, strict=True)])
            along_a, along_b = np.exp(-2j * np.pi * np.outer(self._shift(layers, places), _ORDERS))
            fixed.append(waves)
            followed.append(waves * np.outer(along_a, along_b))
        return bool(np.linalg.norm(sum(followed)) > (1 + 1e-6) * np.linalg.norm(sum(fixed)))


def _long_waves(layer: Layer, places: np.ndarray) -> np.ndarray:
    """The lowest Fourier coefficients of the density and of the height."""
    along_a, along_b = np.exp(2j * np.pi * places.T[:, None] * _ORDERS[:, None])
    heights = np.zeros(len(places))
    heights[layer.shaping] = (layer.heights() - layer.heights().mean()) / _ROUGHNESS
    density = along_a @ along_b.T
    density[len(_ORDERS) // 2, len(_ORDERS) // 2] = 0
    return np.array([density, (along_a * heights) @ along_b.T])
