"""Statistics of per-lipid values by species and leaflet, a block of frames at a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import check_choice
from mdakit_membrane.kernels.jit.decorators import kernel, unsigned

from .time_series import error_of_mean

LEAFLET_NAMES = {1: "upper", -1: "lower", 0: "none"}
BY_BOTH = ("species", "leaflet")
GROUPINGS: tuple[tuple[str, ...], ...] = ((), ("leaflet",), ("species",), BY_BOTH)

By = str | Sequence[str]
Block = tuple[np.ndarray, np.ndarray]
"""The values and the leaflet codes of some frames, (n, L) each. NaN values are left out."""

_PLACE_OF_CODE = np.array([2, 0, 1])
_CODES = {"upper": 1, "outer": 1, "lower": -1, "inner": -1, "none": 0}


def leaflet_code(leaflet: str | int) -> int:
    if not isinstance(leaflet, str) and leaflet in (1, -1, 0):
        return int(leaflet)
    check_choice("leaflet", leaflet, list(_CODES), "a code")
    return _CODES[str(leaflet)]


class Group(NamedTuple):
    """Values that belong together, reduced to three numbers for each frame."""

    key: tuple[str, ...]
    counts: np.ndarray
    sums: np.ndarray
    scatter: np.ndarray
    """The summed squares of the deviations from the frame's mean."""

    @classmethod
    def of(cls, key: tuple[str, ...], values: np.ndarray, mask: np.ndarray) -> "Group":
        """The group of those (F, n) values that are within a mask."""
        kept = np.where(mask, values, np.nan)
        return cls(key, *_tally(kept, np.zeros(mask.shape, np.int32), 1)[:, :, 0].T)

    @property
    def name(self) -> str:
        return " ".join(self.key) or "all"

    def series(self, statistic: str = "mean") -> np.ndarray:
        check_choice("statistic", statistic, ("mean", "sum", "count"))
        if statistic == "mean":
            return self.sums / np.where(self.counts, self.counts, np.nan)
        return self.sums if statistic == "sum" else self.counts

    def statistics(self) -> dict[str, Any]:
        """The mean over all entries, with its standard error, in which each frame weighs by its count."""
        counts, sums = self.counts[self.counts > 0], self.sums[self.counts > 0]
        mean = sums.sum() / counts.sum()
        scatter = self.scatter.sum() + np.sum(counts * (sums / counts - mean) ** 2)
        return {
            "mean": mean,
            "sem": np.nan,
            "std": float(np.sqrt(scatter / counts.sum())),
            "count": np.nanmean(self.counts),
        } | error_of_mean((sums - mean * counts) / counts.mean())


def _tally(values: np.ndarray, groups: np.ndarray, n_groups: int) -> np.ndarray:
    """(F, 3, n_groups): the counts, sums and scatter of (F, L) values."""
    tallies = np.zeros((len(values), 3, n_groups))
    values = np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])
    add_tallies(values, np.ascontiguousarray(groups, np.int32), tallies)
    return tallies


def tally(values: np.ndarray, leaflets: np.ndarray, species: np.ndarray, n: int) -> np.ndarray:
    """(F, 3, n species, 3 leaflets): the counts, sums and scatter of (F, L) values."""
    places = 2 * (leaflets == 0).view(np.int8) + (leaflets < 0)  # as in LEAFLET_NAMES
    groups = (3 * species).astype(np.int32) + places
    return _tally(values, groups, 3 * n).reshape(-1, 3, n, 3)


def _pooled(tallies: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """(3, F, groups), with the species (axis 1) or the leaflets (axis 2) taken together.

    The scatter of a union is that within its parts, plus that of their means about its own.
    """
    counts, sums, scatter = tallies.swapaxes(0, 1)
    all_counts, all_sums = counts.sum(axes, keepdims=True), sums.sum(axes, keepdims=True)
    between = counts * (sums / counts.clip(min=1) - all_sums / all_counts.clip(min=1)) ** 2
    all_scatter = (scatter + between).sum(axes, keepdims=True)
    return np.array([all_counts, all_sums, all_scatter]).reshape(3, len(tallies), -1)


class Histograms(NamedTuple):
    edges: np.ndarray
    densities: dict[str, np.ndarray]


def _well_filled(totals: np.ndarray) -> np.ndarray:
    return np.flatnonzero(totals >= min(10, totals.max() / 100))


def checked_by(by: By) -> list[str]:
    names = [by] if isinstance(by, str) else list(by)
    for name in names:
        check_choice("by", name, BY_BOTH)
    return names


class Grouper:
    """Groups lipids by species, leaflet or both. ``species`` holds each lipid's index into ``names``."""

    def __init__(self, names: Sequence[str], species: np.ndarray, by: By) -> None:
        by = checked_by(by)
        self._by_leaflet = "leaflet" in by
        self._pooled_axes = tuple(axis for axis, name in enumerate(BY_BOTH, 1) if name not in by)
        sides = list(LEAFLET_NAMES.values()) if self._by_leaflet else [""]
        self._first = species * len(sides) if "species" in by else np.zeros_like(species)
        self._keys = [
            tuple(name if each == "species" else side for each in by)
            for name in (names if "species" in by else [""])
            for side in sides
        ]

    def _index(self, leaflets: np.ndarray) -> np.ndarray:
        places = _PLACE_OF_CODE.take(leaflets) if self._by_leaflet else np.zeros_like(leaflets)
        return self._first + places

    def groups(self, tallies: Iterable[np.ndarray]) -> list[Group]:
        """The groups that hold any value, from the `tally` of one block of frames after another."""
        pooled = [_pooled(each, self._pooled_axes) for each in tallies]
        by_group = np.concatenate(pooled, axis=1).transpose(2, 0, 1)
        pairs = zip(self._keys, by_group, strict=True)
        return [Group(key, *own) for key, own in pairs if own[0].any()]

    def histograms(self, blocks: Callable[[], Iterable[Block]], most_bins: int) -> Histograms:
        """Each group's probability density, on shared bins.

        Groups with a handful of values are left out, as their density would dwarf the others.
        """
        n_groups, low, high = len(self._keys), np.inf, -np.inf
        totals, are_whole = np.zeros(n_groups, int), True
        for values, sides in blocks():
            known = np.isfinite(values)
            if totals.max() < n_groups * most_bins**2:  # more would not add a bin
                totals += np.bincount(self._index(sides)[known], minlength=n_groups)
            own = values[known]
            low, high = own.min(initial=low), own.max(initial=high)
            are_whole = are_whole and not np.any(own[:100] % 1) and not np.any(own % 1)
        if low > high:
            return Histograms(np.array([0.0, 1.0]), {})
        n_bins = min(most_bins, 3 + int(2 * np.sqrt(totals[_well_filled(totals)].mean())))
        is_spread = high - low > 2e-5 * max(abs(low), abs(high))
        edges = np.linspace(low, high, n_bins + 1) if is_spread else low + np.array([-1, 1])
        if are_whole and is_spread:  # other bins would hold unequal numbers of the possible counts
            step = np.ceil((high - low + 1) / most_bins)
            edges = np.arange(low - 0.5, high + step, step)
        n_bins, width = len(edges) - 1, edges[1] - edges[0]
        counts = np.zeros((n_groups, n_bins + 1))  # the last for values that are not finite
        for values, sides in blocks():
            places = np.minimum((values - edges[0]) / width, n_bins - 1)
            places[~np.isfinite(values)] = n_bins
            bins = self._index(sides) * (n_bins + 1) + places.astype(int)
            counts += np.bincount(bins.ravel(), minlength=counts.size).reshape(counts.shape)
        totals = counts[:, :-1].sum(axis=1)
        shown = _well_filled(totals)
        densities = counts[shown, :-1] / (totals[shown, None] * width)
        names = [" ".join(self._keys[index]) or "all" for index in shown]
        return Histograms(edges, dict(zip(names, densities, strict=True)))


@kernel
def add_tallies(values: np.ndarray, groups: np.ndarray, tallies: np.ndarray) -> None:
    """Fill the zeroed (F, 3, G) ``tallies`` with each group's count, sum and scatter in each frame.

    ``values`` and ``groups`` are (F, L). Values that are not finite are left out. The scatter is
    summed about the mean in a second pass, as a difference of large sums would lose its digits.
    """
    for row in range(len(values)):
        for lipid in range(values.shape[1]):
            value, group = values[row, lipid], unsigned(groups[row, lipid])
            if math.isfinite(value):
                tallies[row, 0, group] += 1
                tallies[row, 1, group] += value
        for lipid in range(values.shape[1]):
            value, group = values[row, lipid], unsigned(groups[row, lipid])
            if math.isfinite(value):
                deviation = value - tallies[row, 1, group] / tallies[row, 0, group]
                tallies[row, 2, group] += deviation * deviation
