"""The base of analyses of the leaflets' surfaces: area, thickness and protein insertion."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mdakit_membrane.analysis import leaflet_maps
from mdakit_membrane.analysis.filters import leaflet_code
from mdakit_membrane.analysis.leaflets import LeafletChoice
from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.analysis.mapped_base import MappedAnalysis, membranes_of, no_such_leaflet
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.leaflet_finder import spread_over
from mdakit_membrane.output import maps
from mdakit_membrane.output.tables import BY_BOTH, LEAFLET_NAMES, Group, summary_table
from mdakit_membrane.system.key_atoms import KeyAtomChoice
from mdakit_membrane.system.proteins import ProteinChoice

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe


class SurfaceAnalysis(MappedAnalysis):
    _protein_result: str
    """The name of the (F, G, 2) result."""

    def __init__(
        self,
        source: Universe | AtomGroup,
        select: str | None,
        *,
        key_atoms: KeyAtomChoice,
        others: str,
        leaflets: LeafletChoice,
        protein: ProteinChoice,
        offset: str | float,
        geometry: str,
        verbose: bool | None,
    ) -> None:
        super().__init__(source, select, verbose)
        self._membranes = membranes_of(
            self._selection, key_atoms=key_atoms, others=others, leaflets=leaflets,
            protein=protein, offset=offset, geometry=geometry,
        )  # fmt: skip
        self._n_groups = len(self._membranes.group_names)

    def _prepare(self) -> None:
        super()._prepare()
        self._allocate("boundary", bool)
        self.results[self._protein_result] = np.full((self.n_frames, self._n_groups, 2), np.nan)

    def _measure(self, frame: Frame) -> None:
        self._store_leaflets(frame, self._membranes.source.assign(frame))
        if self._n_groups:
            boundary = self._blank(False)
            for leaflet in self._membranes.leaflets(frame):
                boundary[leaflet.boundary] = True
            self._store("boundary", boundary)

    def _store_areas(self, leaflets: list[Leaflet]) -> None:
        areas, protein = self._blank(), np.zeros((self._n_groups, 2))
        for leaflet in leaflets:
            areas[leaflet.lipids] = leaflet.sum_by_lipid(leaflet.cells.areas)
            if len(leaflet.inserted):
                protein[:, leaflet.column] += leaflet.sum_by_group(
                    leaflet.cells.areas, self._n_groups
                )
        self._store("areas", areas)
        if leaflets:
            self.results.protein_areas[self._frame_index] = protein

    def _conclude(self) -> None:
        super()._conclude()
        self.results.groups = list(self._membranes.group_names)
        self.results.geometry = self._membranes.geometry

    def _warn_of_open_cells(self) -> None:
        cause = "whose cells are open at a pore or a free edge"
        if self.results.geometry == "planar":
            cause = "at a pore, or in a membrane that no longer spans the box"
        self._warn_of_missing("areas", cause)

    def summary(self, by: str | Sequence[str] = BY_BOTH) -> pd.DataFrame:
        return super().summary(by).assign(geometry=self.results.geometry)

    summary.__doc__ = LipidAnalysis.summary.__doc__

    def _protein_groups(self) -> Iterator[Group]:
        self._require_run()
        for index, name in enumerate(self.results.groups):
            for column, side in enumerate(("upper", "lower")):
                values = self.results[self._protein_result][:, index, column, None]
                if np.isfinite(values).any():
                    yield Group((name, side), values, np.isfinite(values))

    def protein_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each protein group and leaflet."""
        rows = {group.key: group.statistics() for group in self._protein_groups()}
        return summary_table(rows, ("group", "leaflet")).drop(columns="count")

    def plot_average_map(
        self,
        ax: Axes | None = None,
        *,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 2.0,
        max_frames: int = 200,
        limits: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw ``average_map``."""
        average = self._average(leaflet_code(leaflet), membrane, spacing, max_frames)
        coloring = maps.Coloring(average.values(), self._quantity.axis_label(), limits=limits)
        name = LEAFLET_NAMES[leaflet_code(leaflet)].capitalize()
        title = f"{name} leaflet, mean of {average.n_frames} frame{'s' * (average.n_frames > 1)}"
        return maps.plot_pixels(ax, average.face(), coloring, title)

    def average_map(
        self,
        *,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 2.0,
        max_frames: int = 200,
    ) -> np.ndarray:
        """The time average of the value at each place of a flat leaflet.

        Pixels of about ``spacing`` Å tile the two cell vectors in the membrane's plane, and take
        the value of the lipid whose cell they lie in. A pixel that protein covers in half of the
        frames or more is NaN. Up to ``max_frames`` evenly spaced frames are read again.
        """
        return self._average(leaflet_code(leaflet), membrane, spacing, max_frames).values()

    def _average(
        self, side: int, membrane: int, spacing: float, max_frames: int
    ) -> leaflet_maps.Average:
        self._require_run()
        average = leaflet_maps.Average(spacing)
        for row, frame in self._revisit(spread_over(np.arange(len(self.frames)), max_frames)):
            if leaflet := self._leaflet_in(frame, side, membrane):
                average.add(leaflet, self._for_all_lipids(row, self._values()[row]))
        if not average.n_frames:
            raise no_such_leaflet(side, membrane, "any frame")
        return average
