"""What follows from the density profiles: D_HH, the Luzzati and hydrophobic thicknesses, and F(q)."""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from mdakit_membrane.output.statistics.time_series import error_of_mean

MEASURES = {
    "peak_distance": "Peak distance",
    "luzzati_thickness": "Luzzati thickness",
    "hydrophobic_thickness": "Hydrophobic thickness",
    "overlap": "Overlap of the leaflets",
}
_SMOOTHING, _BULK_SMOOTHING = 1.0, 2.0
"""Standard deviations of the Gaussian smoothing, in Å: in general, and for finding the bulk."""
_TRACE = 0.01
"""Bulk solvent holds less than this share of lipids and proteins."""
_LEAST_BULK, _MARGIN = 2.0, 15.0
"""In Å: the thinnest layer that counts as bulk, and how far into the bulk integrals go."""
_LEAST_ROOM = 0.1
"""A slice with less than this share of the midplane's volume has no density of its own to trust."""


class Trace(IntEnum):
    """The rows of the sums that `Profiles` takes. Each atom counts in one."""

    WATER = 0
    DISSOLVED = 1
    SOLID = 2
    POLAR = 3
    CHAINS = 4
    """The chains of the membrane's lipids that are in neither leaflet, or in both."""
    UPPER_CHAINS = 5
    LOWER_CHAINS = 6
    ROOM = 7
    """No atoms, but each slice's volume."""


class Profiles:
    """The densities in thin slices at ``z``, from sums shaped (traces, slices).

    The outermost slices are nearly empty: the box's face cuts them, and only the tallest boxes of
    a run reach them. One atom there is a huge density, so they count by their volume alone.
    """

    def __init__(self, z: np.ndarray, sums: np.ndarray, is_flat: bool = True) -> None:
        self.z, self.width, self.sums, self._is_flat = z, z[1] - z[0], sums, is_flat
        self.room, self.amount = sums[Trace.ROOM], sums[: Trace.ROOM].sum(axis=0)
        self._full_room = np.median(self.room[np.abs(z) < _BULK_SMOOTHING])

    def smooth(self, amount: np.ndarray, width: float = _SMOOTHING) -> np.ndarray:
        """The density, from the amount in each slice, smoothed with a Gaussian. 0 where there is no room."""
        from scipy.ndimage import gaussian_filter1d

        amount, room = gaussian_filter1d([amount, self.room], width / self.width, mode="constant")
        return np.divide(amount, room, out=np.zeros(len(room)), where=self._is_roomy & (room > 0))

    @cached_property
    def _is_roomy(self) -> np.ndarray:
        from scipy.ndimage import gaussian_filter1d

        room = gaussian_filter1d(self.room, _SMOOTHING / self.width, mode="constant")
        return room > _LEAST_ROOM * self._full_room

    @cached_property
    def _is_occupied(self) -> np.ndarray:
        large = self.sums[Trace.SOLID : Trace.ROOM].sum(axis=0)
        return self.smooth(large) > _TRACE * self.smooth(self.amount).max()

    @cached_property
    def window(self) -> np.ndarray:
        """Whether each slice is of the membrane, or of the solvent next to it."""
        occupied = self.z[self._is_occupied]
        low, high = occupied.min(initial=0) - _MARGIN, occupied.max(initial=0) + _MARGIN
        return (self.z > low) & (self.z < high)

    @cached_property
    def _is_bulk(self) -> np.ndarray:
        water = self.smooth(self.sums[Trace.WATER], _BULK_SMOOTHING)
        return ~self._is_occupied & (self.room > 0) & (water > 0.5 * water.max())

    @property
    def has_bulk(self) -> bool:
        """Whether there is a layer of solvent alone, and no vacuum next to the membrane."""
        if self._is_bulk.sum() * self.width < _LEAST_BULK:
            return False
        total = self.smooth(self.amount, _BULK_SMOOTHING)
        is_beside = self.window & self._is_roomy & ~self._is_occupied
        return bool((total[is_beside] > 0.3 * self._in_bulk(self.amount)).all())

    @property
    def solid_share(self) -> float:
        """The share of proteins and other solids in all that is neither water nor dissolved."""
        return self.sums[Trace.SOLID].sum() / self.sums[Trace.SOLID : Trace.ROOM].sum()

    @property
    def bulk_density(self) -> float:
        """That of all electrons in the bulk solvent."""
        return self._in_bulk(self.amount)

    def _in_bulk(self, amount: np.ndarray) -> float:
        """The density in the bulk solvent."""
        return amount[self._is_bulk].sum() / self.room[self._is_bulk].sum()

    def _excess(self, amount: np.ndarray) -> np.ndarray:
        """The amount per area in excess of the bulk's, in each slice of the window.

        Flat slices all have one area, so this is the mean of each frame's own excess. A curved
        slice has its own area, which its volume gives.
        """
        least = self._full_room * (1 if self._is_flat else _LEAST_ROOM)
        excess = amount - self._in_bulk(amount) * self.room
        return (excess * self.width / np.maximum(self.room, least))[self.window]

    def form_factor(self, q: np.ndarray) -> np.ndarray:
        """The form factor |F(q)|, with F(q) = ∫ (ρ(z) - ρ_bulk) exp(iqz) dz.

        F is linear in the density, so the mean profile gives the mean of the complex F. The
        division by a sinc undoes the slices' width.
        """
        waves = np.exp(1j * np.outer(q, self.z[self.window]))
        return np.abs(waves @ self._excess(self.amount)) / np.sinc(q * self.width / (2 * np.pi))

    def peak_distance(self) -> float:
        """The head-to-head thickness D_HH: between the total density's peaks in the two head regions."""
        total, polar = self.smooth(self.amount), self.smooth(self.sums[Trace.POLAR])
        if not self.sums[Trace.WATER].any():  # the total would fall off where the water belongs
            total = polar
        peaks = []
        for is_side in (self.z < 0, self.z > 0):
            rows = np.flatnonzero(is_side & (polar > 0.25 * polar[is_side].max()))
            if len(rows) < 3 or (top := rows[total[rows].argmax()]) in (rows[0], rows[-1]):
                return np.nan
            before, at, after = total[top - 1 : top + 2]
            shift = self.width * (before - after) / (before - 2 * at + after) / 2
            peaks.append(self.z[top] + shift)
        return peaks[1] - peaks[0]

    def luzzati_thickness(self) -> float:
        """The Luzzati thickness D_B = ∫ (1 - ρ_water(z) / ρ_bulk) dz."""
        water = self.sums[Trace.WATER]
        return -self._excess(water).sum() / self._in_bulk(water) if self.has_bulk else np.nan

    @cached_property
    def _core(self) -> tuple[float, float]:
        """The two heights at which the chains' density falls to half its maximum."""
        chains = self.smooth(self.sums[Trace.CHAINS : Trace.ROOM].sum(axis=0))
        half = chains.max() / 2
        inside = np.flatnonzero(chains > half)
        if not len(inside) or inside[0] == 0 or inside[-1] == len(chains) - 1:
            return np.nan, np.nan
        low, high = [inside[0] - 1, inside[0]], [inside[-1] + 1, inside[-1]]
        if not self._is_roomy[low + high].all():
            return np.nan, np.nan
        bottom, top = (np.interp(half, chains[edge], self.z[edge]) for edge in (low, high))
        return bottom, top

    def hydrophobic_thickness(self) -> float:
        """The hydrophobic thickness 2D_C: the full width of the chains' density at half maximum."""
        return self._core[1] - self._core[0]

    def overlap(self) -> float:
        """Interdigitation: the integral of 4 ρ₁ ρ₂ / (ρ₁ + ρ₂)² over the core, for the leaflets' chains."""
        upper, lower = self.sums[Trace.UPPER_CHAINS], self.sums[Trace.LOWER_CHAINS]
        if not (upper.any() and lower.any() and np.isfinite(self._core[0])):
            return np.nan
        upper, lower = self.smooth(upper, self.width), self.smooth(lower, self.width)
        rows = (self.z > self._core[0]) & (self.z < self._core[1]) & (upper + lower > 0)
        return np.sum(4 * (upper * lower)[rows] / (upper + lower)[rows] ** 2) * self.width

    def why_no_bulk(self) -> str:
        """The reason that there is no bulk solvent, with the fix. Empty if there is some."""
        if not self.sums[Trace.WATER].any():
            return "the file holds no solvent: use a trajectory that has the water"
        if not self.has_bulk:
            return (
                "the membrane does not lie in bulk solvent, free of lipids and protein: use a "
                "system with more water on both sides"
            )
        return ""

    def why_nan(self) -> dict[str, str]:
        """The reason for each of `MEASURES` that is NaN."""
        no_core = "the tails' density does not fall to half on both sides: look at plot()"
        if not self.sums[Trace.CHAINS : Trace.ROOM].any():
            no_core = "the lipids have no tails: use a trajectory that has them"
        no_pair = "the tails are not those of two leaflets, as in a monolayer or of bolalipids"
        reasons = {
            "peak_distance": "the electron density does not peak among the heads on both sides: "
            "look at plot()",
            "luzzati_thickness": self.why_no_bulk(),
            "hydrophobic_thickness": no_core,
            "overlap": no_pair if np.isfinite(self._core[0]) else no_core,
        }
        values = zip(MEASURES, self.measures(), strict=True)
        return {name: reasons[name] for name, value in values if np.isnan(value)}

    def measures(self) -> np.ndarray:
        """The values of `MEASURES`, in their order."""
        return np.array([getattr(self, name)() for name in MEASURES])


def measures_with_errors(
    z: np.ndarray, blocks: np.ndarray, has_electrons: bool, is_flat: bool = True
) -> dict[str, dict[str, Any]]:
    """Each measure of all blocks of time together, with its error.

    Leaving out each block in turn shows what that block adds (the jackknife's pseudo-values). These
    form a time series, whose error allows for correlation between the blocks.
    """
    blocks = blocks[blocks[:, Trace.ROOM].any(axis=1)]
    whole, n_blocks = blocks.sum(axis=0), len(blocks)
    means = Profiles(z, whole, is_flat).measures()
    series = means[None]
    if n_blocks > 1:
        without = np.array(
            [Profiles(z, (whole - each).clip(0), is_flat).measures() for each in blocks]
        )
        series = n_blocks * means - (n_blocks - 1) * without
    if not has_electrons:  # the peaks are those of the electron density
        means[0] = series[:, 0] = np.nan
    return {
        name: {"mean": mean} | error_of_mean(values)
        for name, mean, values in zip(MEASURES, means, series.T, strict=True)
    }
