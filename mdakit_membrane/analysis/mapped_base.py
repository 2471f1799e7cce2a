"""The base of analyses whose values can be drawn on the leaflets' cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mdakit_membrane.analysis.filters import leaflet_code
from mdakit_membrane.analysis.leaflets import LeafletChoice, leaflet_source
from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.errors import MembraneError, check_choice, check_count, name_frames
from mdakit_membrane.geometry.frame import Frame, read_frame, spread_over, undisturbed
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.leaflet_finder import LeafletFinder
from mdakit_membrane.geometry.membranes import Membranes
from mdakit_membrane.geometry.packed import SavedMaps
from mdakit_membrane.output import leaflet_maps, maps, plots
from mdakit_membrane.output.groups import LEAFLET_NAMES
from mdakit_membrane.output.movie import write_movie
from mdakit_membrane.output.writers import PathLike
from mdakit_membrane.storage.stored_array import unless_damaged
from mdakit_membrane.system.key_atoms import KeyAtomChoice, KeyAtoms
from mdakit_membrane.system.proteins import ProteinChoice, protein_groups
from mdakit_membrane.system.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    source = leaflet_source(leaflets, selection)
    return Membranes(
        source,
        source if isinstance(source, LeafletFinder) else LeafletFinder(lipids),
        KeyAtoms.choose(selection, key_atoms, others),
        protein_groups(lipids.universe, protein, lipids),
        {} if is_auto else protein_groups(lipids.universe, "auto", lipids),
        offset,
        geometry,
    )


class MappedAnalysis(LipidAnalysis):
    _membranes: Membranes
    _saved_maps: SavedMaps | None = None

    def _plan(self, frames: np.ndarray) -> None:
        self._saved_maps = None
        self._membranes.plan(self._trajectory, frames)
        self._note(self._membranes.source.notes)

    def _conclude(self) -> None:
        super()._conclude()
        self._internal["protein_names"] = list(self._membranes.group_names)
        self._internal["geometry"] = self._membranes.geometry

    def _revisit(self, rows: Sequence[int] | np.ndarray) -> Iterator[tuple[int, Frame]]:
        """Read analyzed frames again. Cells are not stored, as they would dwarf the results."""
        with undisturbed(self._trajectory):
            for row in rows:
                yield row, read_frame(self._trajectory, self.frames[row])

    def _mapped_rows(self) -> np.ndarray:
        """Those whose cells a file of results and the report hold."""
        if self._saved_maps is None:
            return self._membranes.mapped_rows(len(self.frames))
        return np.flatnonzero(np.isin(self.frames, self._saved_maps.frames))

    def _drawable_rows(self) -> np.ndarray:
        self._require_run()
        return np.arange(len(self.frames)) if self._saved_inputs is None else self._mapped_rows()

    def _leaflets_at(self, rows: Sequence[int] | np.ndarray) -> Iterator[tuple[int, list[Leaflet]]]:
        """From the saved maps if there are any, or else from the trajectory."""
        saved = self._saved_maps
        if saved is not None and np.isin(self.frames[rows], saved.frames).all():
            for row in rows:
                with unless_damaged("The file of results"):
                    leaflets = saved.leaflets(self.frames[row])
                yield row, leaflets
        elif self._saved_inputs is None:
            for row, frame in self._revisit(rows):
                yield row, self._membranes.leaflets(frame)
        else:
            raise MembraneError(
                f"The file holds the cells of {name_frames(self._mapped_rows())} only: "
                "choose one of these, or run the analysis on the Universe."
            )

    def _for_all_lipids(self, row: int, values: np.ndarray) -> np.ndarray:
        """Reported values on the axis of all lipids, and NaN for those left or filtered out."""
        spread = self._blank()
        spread[self._selection.rows] = np.where(self.mask[row], values, np.nan)
        return spread

    def _coloring(self, row: int, color: str | None) -> maps.Coloring:
        columns = self._window(slice(row, row + 1))._columns()
        color = next(iter(columns)) if color is None else color
        check_choice("color", color, ["species", *columns])
        if color == "species":
            names, index = self.lipids.distinct_names
            return maps.Coloring(index, "Species", tuple(names))
        if color == "boundary":
            return maps.Coloring(columns[color][0], "", ("other lipids", "boundary lipids"))
        is_main = color == self._quantity.column
        label = self._quantity.axis_label() if is_main else leaflet_maps.LABELS.get(color, color)
        return maps.Coloring(columns[color][0], label)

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
        side, row = leaflet_code(leaflet), self._row(frame)
        coloring = self._coloring(row, color)
        coloring = coloring._replace(
            values=self._for_all_lipids(row, coloring.values), limits=limits
        )
        for _, leaflets in self._leaflets_at([row]):
            if (found := leaflet_among(leaflets, side, membrane)) is None:
                raise no_such_leaflet(side, membrane, f"frame {frame}")
            ax = plots.axes_or_new(ax)
            title = f"{found.name.capitalize()} leaflet, {self.times[row]:.10g} ps"
            leaflet_maps.draw(ax, found, coloring, self._internal["protein_names"], view, title)
        assert ax is not None
        return ax

    def save_movie(
        self,
        path: PathLike,
        *,
        color: str | None = None,
        limits: tuple[float, float] | None = None,
        membrane: int = 0,
        max_frames: int = 200,
        fps: float = 10.0,
    ) -> None:
        """Write the maps of both leaflets over time: ``.gif``, or ``.mp4`` if ffmpeg is installed.

        Up to ``max_frames`` evenly spaced frames are shown, on one color scale.
        ``color``, ``limits`` and ``membrane`` are as for ``plot_map``.
        """
        rows = spread_over(self._drawable_rows(), check_count("max_frames", max_frames, 1))
        sides = {
            row: [each.side for each in leaflets if each.membrane == membrane]
            for row, leaflets in self._leaflets_at(rows)
        }
        if not (shown := [row for row in sides if sides[row]]):
            raise no_such_leaflet(1, membrane, "any frame")
        samples = [self._coloring(row, color).values for row in spread_over(np.array(shown), 20)]
        options: dict[str, Any] = {"membrane": membrane, "color": color}
        options["limits"] = limits or maps.usual_limits(np.concatenate(samples))
        scenes = (
            [partial(self.plot_map, frame=row, leaflet=side, **options) for side in sides[row]]
            for row in shown
        )
        write_movie(path, scenes, fps)


def leaflet_among(leaflets: list[Leaflet], side: int, membrane: int) -> Leaflet | None:
    return next((each for each in leaflets if (each.side, each.membrane) == (side, membrane)), None)


def no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see the results of Leaflets for those that exist."
    )
