"""Averages in a protein's frame: over a square of pixels, and over rings."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, counted
from mdakit_membrane.geometry.surfaces.protein_frame import Pose
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.statistics.time_series import error_of_mean

from . import charts, maps
from .pixel_grids import face_of

_FEWEST_VISITS = 5
_MOST_PIXELS = 4096


class Sample(NamedTuple):
    """One frame. The mean over some of its key atoms is their ``amounts`` over their ``bases``."""

    pose: Pose
    amounts: np.ndarray
    bases: np.ndarray
    """0 for one that has no value."""
    shares: np.ndarray
    """How much of a counted lipid each key atom stands for."""
    weights: np.ndarray
    """Of each key atom's pixels."""


def _is_often(visits: np.ndarray, n_frames: int) -> np.ndarray:
    return visits >= min(_FEWEST_VISITS, n_frames / 2)


class MapAround:
    """Pixels that move and turn with the protein. The middle one lies at its center."""

    def __init__(self, samples: Iterable[Sample], spacing: float, radius: float) -> None:
        self._spacing, self._n_frames = spacing, 0
        for sample in samples:
            if not self._n_frames:
                self._start(sample.pose, radius)
            self._add(sample)

    def _start(self, pose: Pose, radius: float) -> None:
        n_out = int(radius / self._spacing + 1e-6)
        if 2 * n_out > _MOST_PIXELS:
            raise MembraneError(
                f"The map would be {2 * n_out + 1} pixels wide: raise spacing, or lower radius."
            )
        self._axis = np.arange(-n_out, n_out + 1) * self._spacing
        self._places = np.add.outer(self._axis, 1j * self._axis).ravel()
        self._amounts, self._bases, self._visits, self._in_lipid = np.zeros((4, len(self._places)))
        self._axis_names = face_of(pose.surface.plane).axis_names

    def _add(self, sample: Sample) -> None:
        points = sample.pose.points_at(self._places)
        pixels = np.flatnonzero((points >= 0) & (points < len(sample.bases)))
        sites = points[pixels]
        self._amounts[pixels] += (sample.amounts * sample.weights)[sites]
        self._bases[pixels] += (sample.bases * sample.weights)[sites]
        self._visits[pixels] += sample.bases[sites] > 0
        self._in_lipid[pixels] += 1
        self._n_frames += 1

    def values(self) -> np.ndarray:
        known = _is_often(self._visits, self._n_frames) & (2 * self._in_lipid > self._n_frames)
        return (self._amounts / np.where(known, self._bases, np.nan)).reshape(len(self._axis), -1)

    def plot(self, ax: Axes | None, coloring: maps.Coloring, title: str) -> Axes:
        width = len(self._axis) * self._spacing
        face = maps.Face(width * np.eye(2), self._axis_names, origin=(-width / 2, -width / 2))
        ax = maps.plot_pixels(ax, face, coloring, f"{title}, {counted(self._n_frames, 'frame')}")
        ax.set_facecolor("#BBBBBB")
        return ax


def ring_table(samples: Iterable[Sample], spacing: float, radius: float | None) -> pd.DataFrame:
    """The mean over the lipids in each ring, with the error of a ratio of two time series."""
    by_frame = []
    for sample in samples:
        rings = (sample.pose.distances()[: len(sample.bases)] / spacing).astype(int)
        parts = (sample.amounts, sample.bases, sample.shares)
        by_frame.append(np.array([np.bincount(rings, part) for part in parts]))
    sums = np.zeros((len(by_frame), 3, max(each.shape[1] for each in by_frame)))
    for row, each in enumerate(by_frame):
        sums[row, :, : each.shape[1]] = each
    if radius is not None:
        sums = sums[..., : int(np.ceil(radius / spacing))]
    rows = [
        {"distance": (ring + 0.5) * spacing} | _ring_statistics(*series)
        for ring, series in enumerate(sums.T)
    ]
    return pd.DataFrame(rows)


def _ring_statistics(amounts: np.ndarray, bases: np.ndarray, counts: np.ndarray) -> dict:
    row = {"mean": np.nan, "sem": np.nan, "count": counts.mean()}
    is_visited = bases > 0
    if not _is_often(is_visited.sum(), len(bases)):
        return row | {"n_independent": 0.0, "reliable": False}
    mean = amounts.sum() / bases.sum()
    deviations = (amounts - mean * bases)[is_visited] / bases[is_visited].mean()
    row |= {"mean": mean} | error_of_mean(deviations)
    # A species that never came has a spread of 0 that says nothing of its error.
    is_constant = np.ptp(deviations) == 0
    return row | {"reliable": bool(row["reliable"] and not is_constant)}


def plot_rings(ax: Axes | None, tables: dict[str, pd.DataFrame], label: str, title: str) -> Axes:
    """A line for each table, in a band of one standard error."""
    ax = charts.axes_or_new(ax)
    for name, color in charts.colors_for(tables).items():
        distance, mean, sem = (tables[name][column] for column in ("distance", "mean", "sem"))
        ax.plot(distance, mean, color=color, marker="o", markersize=3, label=name)
        ax.fill_between(distance, mean - sem, mean + sem, color=color, alpha=0.25, linewidth=0)
    ax.set(xlabel="Distance from the center (Å)", ylabel=label, title=title)
    if len(tables) > 1:
        charts.add_legend(ax)
    return ax
