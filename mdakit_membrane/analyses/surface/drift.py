"""The lateral drift of a membrane, which is removed before its heights are averaged over frames."""

from cmath import phase, tau

import numpy as np

from mdakit_membrane.geometry.leaflets.kernels.heads import add_moves

from .head_layers import Layer

_MOST_TRACKED = 128
_BEYOND_CHANCE = 3.5
_ROUGHNESS = 2.0
"""The scatter of heads in Å, which puts heights and density on one scale."""
_ORDERS = np.arange(-3, 4)
_BUCKLED_SLOPE = 0.35
_STEADY = 0.65
_WANDERING = 0.05
"""Radians. A buckle that moves less loses nothing by averaging."""


class Drift:
    """Compares each frame with one reference frame, so any split of the run gives the same result.

    The drift is the heads' common displacement. It is removed only if that makes the sampled
    frames more alike: it does not when a centered protein or a support holds the shape in place.
    A buckle that wanders through the lipids is then moved back to its mean phase.
    """

    def __init__(self, samples: list[list[Layer]]) -> None:
        reference = samples[0]
        self.cell = reference[0].cell
        self._tracked = []
        for layer in reference:
            every = slice(None, None, -(-len(layer.sites) // _MOST_TRACKED))
            self._tracked.append((layer.sites[every].copy(), layer.places(self.cell)[every].copy()))
        self._follows = False
        self._buckle: tuple[np.ndarray, complex] | None = None
        if len(samples) > 1:
            self._choose_correction(samples)

    def cell_of(self, layers: list[Layer]) -> np.ndarray:
        """The frame's (2, 2) cell, on the basis that is nearest to the reference's."""
        cell = layers[0].cell
        n_flips = round(cell[1, 0] / cell[0, 0] - self.cell[1, 0] / self.cell[0, 0])
        cell[1, 0] -= cell[0, 0] * n_flips
        return cell

    def shift(self, layers: list[Layer], places: list[np.ndarray]) -> np.ndarray:
        """(2,), the drift to take from the layers' (N, 2) fractional ``places``."""
        shift = self._displacement(layers, places) if self._follows else np.zeros(2)
        if self._buckle is None:
            return shift
        order, usual = self._buckle
        change = _amplitude(layers, places, order) * np.exp(-2j * np.pi * order @ shift) / usual
        if abs(change) < _STEADY:
            return shift
        return shift + order * np.angle(change) / (2 * np.pi * order @ order)

    def _displacement(self, layers: list[Layer], places: list[np.ndarray]) -> np.ndarray:
        """The circular mean displacement, or zero once the heads have mixed across the box."""
        sums, n_found = np.zeros(2, complex), 0
        for layer, own, tracked in zip(layers, places, self._tracked, strict=True):
            n_found += add_moves(layer.sites, own, *tracked, sums)
        chance = _BEYOND_CHANCE * n_found**0.5
        return np.array(
            [phase(total) / tau if abs(total) > chance else 0.0 for total in sums.tolist()]
        )

    def _choose_correction(self, samples: list[list[Layer]]) -> None:
        """Decide from sampled frames whether to remove the drift, and whether a buckle wanders."""
        fixed, followed = [], []
        for layers in samples:
            places = [layer.places(self.cell_of(layers)) for layer in layers]
            waves = np.array([_long_waves(*pair) for pair in zip(layers, places, strict=True)])
            angles = 2 * np.pi * np.outer(self._displacement(layers, places), _ORDERS)
            fixed.append(waves)
            followed.append(waves * np.outer(*np.exp(-1j * angles)))
        gain = np.linalg.norm(np.sum(followed, 0)) - np.linalg.norm(np.sum(fixed, 0))
        self._follows = bool(gain > 1e-6 * np.linalg.norm(fixed))
        heights = np.array(followed if self._follows else fixed)[:, :, 1].sum(axis=1) * _ROUGHNESS
        n_heads = sum(len(layer.shaping) for layer in samples[0])
        self._buckle = _wandering_buckle(2 * heights / n_heads, self.cell)


def _wandering_buckle(waves: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, complex] | None:
    """The order and mean amplitude of a steep, lasting wave among the samples' (S, 7, 7).

    Thermal undulations are too shallow. A wave that turns over or travels on has no mean phase.
    """
    index = np.unravel_index(np.abs(waves).sum(axis=0).argmax(), waves.shape[1:])
    order, amplitudes = _ORDERS[list(index)], waves[:, index[0], index[1]]
    slopes = np.abs(amplitudes) * 2 * np.pi * np.linalg.norm(np.linalg.inv(cell) @ order)
    usual = amplitudes.mean()
    if slopes.min() < _BUCKLED_SLOPE or abs(usual) < _STEADY * np.abs(amplitudes).mean():
        return None
    return (order, usual) if np.abs(np.angle(amplitudes / usual)).max() > _WANDERING else None


def _amplitude(layers: list[Layer], places: list[np.ndarray], order: np.ndarray) -> complex:
    """The complex amplitude in Å of one wave of the height."""
    heights = np.concatenate([layer.heights() - layer.heights().mean() for layer in layers])
    shaping = np.vstack([own[layer.shaping] for layer, own in zip(layers, places, strict=True)])
    return complex(2 * np.mean(heights * np.exp(2j * np.pi * (shaping @ order))))


def _long_waves(layer: Layer, places: np.ndarray) -> np.ndarray:
    """The lowest Fourier coefficients of the density and of the height."""
    first = np.exp(2j * np.pi * places.T)
    rising = np.cumprod(np.repeat([first], _ORDERS[-1], axis=0), axis=0)
    powers = np.concatenate([rising[::-1].conj(), [np.ones_like(first)], rising])
    along_a, along_b = powers[:, 0], powers[:, 1]
    heights = np.zeros(len(places))
    heights[layer.shaping] = (layer.heights() - layer.heights().mean()) / _ROUGHNESS
    density = along_a @ along_b.T
    density[len(_ORDERS) // 2, len(_ORDERS) // 2] = 0
    return np.array([density, (along_a * heights) @ along_b.T])
