"""The base of analyses whose values can be drawn on the leaflets' cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mdakit_membrane.analysis import leaflet_maps
from mdakit_membrane.analysis.filters import leaflet_code
from mdakit_membrane.analysis.leaflets import LeafletChoice, leaflet_source
from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.geometry.frame import Frame, read_frame, undisturbed
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.leaflet_finder import LeafletFinder
from mdakit_membrane.geometry.membranes import Membranes
from mdakit_membrane.output import maps, plots
from mdakit_membrane.output.tables import LEAFLET_NAMES
from mdakit_membrane.system.key_atoms import KeyAtomChoice, KeyAtoms
from mdakit_membrane.system.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLOSED_NAMES = {1: "outer", -1: "inner"}


def membranes_of(
    selection: Selection,
    *,
    key_atoms: KeyAtomChoice = "simple",
    others: str = "include",
    leaflets: LeafletChoice = "auto",
    protein: ProteinChoice = "auto",
    offset: str | float = "vdw",
    geometry: str = "auto",
) -> Membranes:
    """From the arguments of ``VoronoiAPL``."""
    lipids = selection.everything
    is_auto = isinstance(protein, str) and protein == "auto"
    return Membranes(
        leaflet_source(leaflets, selection),
        LeafletFinder(lipids),
        KeyAtoms.choose(selection, key_atoms, others),
        protein_groups(lipids._universe, protein, lipids),
        {} if is_auto else protein_groups(lipids._universe, "auto", lipids),
        offset,
        geometry,
    )


class MappedAnalysis(LipidAnalysis):
    _membranes: Membranes

    def _plan(self, frames: np.ndarray) -> None:
        self._membranes.plan(self._trajectory, frames)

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
        label = self._quantity.axis_label() if is_main else leaflet_maps.LABELS.get(color, color)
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
                leaflet_maps.draw(ax, found, coloring, self._membranes.group_names, view, title)
        if found is None or ax is None:
            raise no_such_leaflet(side, membrane, f"frame {frame}")
        return ax


def no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see the results of Leaflets for those that exist."
    )
