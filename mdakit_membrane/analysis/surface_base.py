"""The base of analyses of the leaflets' surfaces: area, thickness and protein insertion."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mdakit_membrane.analysis import leaflet_maps
from mdakit_membrane.analysis.filters import leaflet_code
from mdakit_membrane.analysis.leaflets import LeafletChoice, leaflet_source
from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import Frame, read_frame, undisturbed
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.leaflet_finder import LeafletFinder, spread_over
from mdakit_membrane.geometry.membranes import Membranes
from mdakit_membrane.output import maps, plots
from mdakit_membrane.output.tables import BY_BOTH, LEAFLET_NAMES, Group, summary_table
from mdakit_membrane.system.key_atoms import KeyAtomChoice, KeyAtoms
from mdakit_membrane.system.proteins import ProteinChoice, protein_groups

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe

_CLOSED_NAMES = {1: "outer", -1: "inner"}


class SurfaceAnalysis(LipidAnalysis):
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
        lipids = self._selection.everything
        groups = protein_groups(self._universe, protein, lipids)
        is_auto = isinstance(protein, str) and protein == "auto"
        self._membranes = Membranes(
            leaflet_source(leaflets, self._selection),
            LeafletFinder(lipids),
            KeyAtoms.choose(self._selection, key_atoms, others),
            groups,
            {} if is_auto else protein_groups(self._universe, "auto", lipids),
            offset,
            geometry,
        )
        self._n_groups = len(self._membranes.group_names)

    def _plan(self, frames: np.ndarray) -> None:
        self._membranes.plan(self._trajectory, frames)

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

    def _revisit(self, rows: Sequence[int] | np.ndarray) -> Iterator[tuple[int, Frame]]:
        """Read analyzed frames again. Cells are not stored, as they would dwarf the results."""
        with undisturbed(self._trajectory):
            for row in rows:
                yield row, read_frame(self._trajectory, self.frames[row])

    def _leaflet_in(self, frame: Frame, side: int, membrane: int) -> Leaflet | None:
        found = (leaflet for leaflet in self._membranes.leaflets(frame) if leaflet.side == side)
        return next((leaflet for leaflet in found if leaflet.membrane == membrane), None)

    def _for_all_lipids(self, row: int, values: np.ndarray) -> np.ndarray:
        """Reported values on the axis of all lipids, and NaN for those left or filtered out."""
        spread = self._blank()
        spread[self._selection.rows] = np.where(self.mask[row], values, np.nan)
        return spread

    def _coloring(self, row: int, color: str | None) -> maps.Coloring:
        columns = self._columns()
        color = next(iter(columns)) if color is None else color
        check_choice("color", color, ["species", *columns])
        if color == "species":
            names = tuple(dict.fromkeys(self.lipids.resnames))
            index = np.array([names.index(name) for name in self.lipids.resnames])
            return maps.Coloring(index, "Species", names)
        if color == "boundary":
            return maps.Coloring(columns[color][row], "", ("other lipids", "boundary lipids"))
        is_main = color == self._quantity.column
        label = self._quantity.axis_label() if is_main else leaflet_maps.LABELS[color]
        return maps.Coloring(columns[color][row], label)

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        frame: int = -1,
        leaflet: str | int = "upper",
        membrane: int = 0,
        color: str | None = None,
        limits: tuple[float, float] | None = None,
        view: tuple[float, float] = (30.0, -65.0),
    ) -> Axes:
        """One leaflet's Voronoi cells in one frame, with protein in grey.

        Parameters
        ----------
        frame
            A row of the results.
        membrane
            Which bilayer, when there are several.
        color
            ``"species"``, or a column of ``to_dataframe()``. By default the main one.
        limits
            The ends of the color scale.
        view
            The elevation and azimuth, in degrees, from which a curved leaflet is seen.
        """
        side = leaflet_code(leaflet)
        row = self._row(frame)
        coloring = self._coloring(row, color)
        values = self._for_all_lipids(row, coloring.values)
        coloring = coloring._replace(values=values, limits=limits)
        for _, snapshot in self._revisit([row]):
            found = self._leaflet_in(snapshot, side, membrane)
            if found is not None:
                name = _CLOSED_NAMES[side] if found.shape.is_closed else LEAFLET_NAMES[side]
                title = f"{name.capitalize()} leaflet, {self.times[row]:.10g} ps"
                ax = plots.axes_or_new(ax)
                leaflet_maps.draw(ax, found, coloring, self.results.groups, view, title)
        if found is None or ax is None:
            raise _no_such_leaflet(side, membrane, f"frame {frame}")
        return ax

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
            raise _no_such_leaflet(side, membrane, "any frame")
        return average


def _no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see the results of Leaflets for those that exist."
    )
