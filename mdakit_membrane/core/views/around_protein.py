"""A per-lipid analysis's values around a protein."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, check_count, check_length, warn
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.geometry.surfaces.flat import FlatSurface
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.plain_shapes import over_face
from mdakit_membrane.geometry.surfaces.protein_frame import Body, Pose, half_width
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import maps
from mdakit_membrane.output.plots.around_protein import MapAround, Sample, ring_table
from mdakit_membrane.output.plots.pixel_grids import NoAverageMap, projected
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, leaflet_code

from . import cell_cache, filters, lipid_maps
from .lipid_values import LipidValues

Names = str | Sequence[str]
_FEWEST_FITTING = 0.75
"""The share of the frames in which a body must keep its shape."""


class NoDirection(MembraneError):
    """The protein has none in the membrane's plane."""


class Seen(NamedTuple):
    """A leaflet in one row of the results, with the lipid and its area for each key atom."""

    row: int
    pose: Pose
    owners: np.ndarray
    areas: np.ndarray


class Surroundings:
    """One leaflet around one protein."""

    def __init__(
        self,
        analyzed: LipidValues,
        around: Names,
        leaflet: str | int,
        membrane: int,
        max_frames: int,
    ) -> None:
        self._analyzed, self._source = analyzed, lipid_maps.maps_of(analyzed)
        self._side, self._membrane = leaflet_code(leaflet), membrane
        names = [around] if isinstance(around, str) or not np.iterable(around) else list(around)
        self._groups = _groups_named(names, self._source.protein_names)
        self.name, self.leaflet_name = " + ".join(names), LEAFLET_NAMES[self._side]
        rows = np.flatnonzero(self._source.can_draw(analyzed.frames))
        self._rows = spread_over(rows, check_count("max_frames", max_frames, 1))
        self._kept: list[Seen] | None = None
        for _, anchors, own, other in self._scenes(rows):
            self.body = Body(anchors, _flat(own), _flat(other) if other else None)
            self.half_width = half_width(_flat(own).plane)
            self.title = f"{own.name.capitalize()} leaflet around {self.name}"
            return
        raise lipid_maps.no_such_leaflet(self._side, membrane, "any frame")

    def _scenes(
        self, rows: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, Leaflet, Leaflet | None]]:
        frames = self._analyzed.frames[rows]
        scenes = cell_cache.remembered(
            self._source,
            ("with anchors", frames.tobytes()),
            self._source.with_anchors(frames),
            lambda scene: cell_cache.bytes_of(scene[0]) + scene[1].nbytes,
        )
        for row, (leaflets, anchors) in zip(rows.tolist(), scenes, strict=True):
            if own := lipid_maps.among(leaflets, self._side, self._membrane):
                places = anchors["place"][np.isin(anchors["group"], self._groups)].astype(float)
                yield row, places, own, lipid_maps.among(leaflets, -self._side, self._membrane)

    def _read(self) -> Iterator[Seen]:
        is_found = False
        for row, anchors, own, _ in self._scenes(self._rows):
            areas = np.bincount(own.owners, own.cells.areas[: len(own.owners)])[own.owners]
            yield Seen(row, self.body.pose(anchors, _flat(own)), own.owners, areas)
            is_found = True
        if not is_found:
            raise lipid_maps.no_such_leaflet(self._side, self._membrane, "the sampled frames")

    def keep_frames(self) -> None:
        """Read them once for several maps."""
        self._kept = self._kept or list(self._read())

    def _samples(self, measure: Measure, fits: list[bool]) -> Iterable[Sample]:
        numbers = zip(self._rows, measure.numbers_in(self._rows), strict=True)
        for seen in self._kept or self._read():
            fits.append(seen.pose.fits)
            yield measure.sample(seen, next(own for row, own in numbers if row == seen.row))

    def average(self, measure: Measure, spacing: float, radius: float | None) -> MapAround:
        if not self.body.has_direction:
            raise NoDirection(
                f"Group {self.name!r} has no defined direction in the membrane's plane, being as "
                "thin as one helix: use radial_profile()."
            )
        fits: list[bool] = []
        spacing, radius = _lengths(spacing, radius)
        mean = MapAround(self._samples(measure, fits), spacing, radius or self.half_width)
        if not _is_rigid(fits):
            raise NoDirection(
                f"Group {self.name!r} has no defined direction in the membrane's plane, as its "
                "parts move against each other: name one part, or use radial_profile()."
            )
        return mean

    def profile(self, measure: Measure, spacing: float, radius: float | None) -> pd.DataFrame:
        fits: list[bool] = []
        table = ring_table(self._samples(measure, fits), *_lengths(spacing, radius))
        if len(self._groups) > 1 and not _is_rigid(fits):
            warn(
                f"The groups of {self.name!r} move against each other, so their common center "
                "may mean little: name one of them."
            )
        return table

    def draw(
        self,
        ax: Axes | None,
        mean: MapAround,
        measure: Measure,
        limits: tuple[float, float] | None = None,
    ) -> Axes:
        coloring = maps.Coloring(mean.values(), measure.label, limits=limits)
        if measure.value == "enrichment":
            reach = max(0.1, maps.usual_limits(np.abs(coloring.values - 1))[1])
            usual = (1 - min(reach, 1), 1 + min(reach, 1))
            coloring = coloring._replace(cmap="RdBu_r", limits=limits or usual)
        return mean.plot(ax, coloring, self.title)


class Measure:
    """What is averaged: the analysis's main value, or the density or enrichment of some lipids."""

    def __init__(self, analyzed: LipidValues, value: str | None, species: Names | None) -> None:
        self._analyzed, self.value = analyzed, value
        self._is_wanted = np.ones(len(analyzed.lipids), bool)
        if species is not None:
            self._is_wanted &= filters.by_species(analyzed.lipids, species)
        if value is None:
            self.label = analyzed.quantity.axis_label()
            return
        check_choice("value", value, ("density", "enrichment"))
        is_all = not analyzed.is_filtered and len(analyzed.lipids) == len(analyzed.all_lipids)
        if value == "enrichment" and species is None and is_all:
            raise MembraneError("Enrichment is that of some lipids among all: give species=.")
        names = species if isinstance(species, str) else " + ".join(species or ["lipids"])
        self.label = f"Density of {names} (Å⁻²)" if value == "density" else f"Enrichment of {names}"

    def numbers_in(self, rows: np.ndarray) -> Iterable[np.ndarray | float]:
        """What each lipid stands for in each row."""
        return [1.0] * len(rows) if self.value else lipid_maps.numbers_in(self._analyzed, rows)

    def sample(self, seen: Seen, own: np.ndarray | float) -> Sample:
        wanted = np.where(self._is_wanted, own, np.nan)
        values = lipid_maps.for_all_lipids(self._analyzed, seen.row, wanted)[seen.owners]
        parts = 1 / np.bincount(seen.owners)[seen.owners]
        shares = np.isfinite(values) * parts
        if self.value is None:
            amounts = np.where(shares > 0, values, 0) * parts
            return Sample(seen.pose, amounts, shares, shares, 1 / parts)
        is_closed = seen.areas > 0
        areas = np.where(is_closed, seen.areas, 1)
        # What a lipid adds to the area, or to the number that an even mixture would have there.
        bases = parts * (areas if self.value == "density" else shares.sum() / parts.sum())
        shares = shares * is_closed
        return Sample(seen.pose, shares, bases * is_closed, shares, 1 / (parts * areas))


def refuse_without_protein(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise MembraneError(f"{name}= is for a map around a protein: give around= too.")


def _lengths(spacing: float, radius: float | None) -> tuple[float, float | None]:
    checked = None if radius is None else check_length("radius", radius)
    return check_length("spacing", spacing), checked


def _is_rigid(fits: list[bool]) -> bool:
    return bool(np.mean(fits) >= _FEWEST_FITTING)


def _groups_named(names: list[Any], known: list[str]) -> list[int]:
    if not known:
        raise MembraneError(
            "The analysis has no protein group to look around: run it on a system with protein, "
            "or name its atoms with protein=."
        )
    if names == ["protein"] and "protein" not in known:
        return list(range(len(known)))
    for name in names or [None]:
        if name not in known:
            raise MembraneError(
                f"There is no protein group {name!r}: use one or several of "
                f"{listed([repr(each) for each in known])}."
            )
    return sorted({known.index(name) for name in names})


def _flat(leaflet: Leaflet) -> FlatSurface:
    """A curved leaflet that spans the box without overhangs is projected on that face."""
    if isinstance(leaflet.surface, FlatSurface):
        return leaflet.surface
    if leaflet.shape.axis is None:
        raise NoAverageMap(
            f"The membrane is {leaflet.shape.describe()}, and around= needs one that spans the "
            "box: compare filter(boundary=True) with the rest, or draw frames with plot_map()."
        )
    projected(leaflet)  # which refuses overhangs
    return over_face(leaflet.surface, leaflet.shape.axis)
