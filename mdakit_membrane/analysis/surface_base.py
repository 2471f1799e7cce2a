"""The base of analyses of the leaflets' surfaces: area, thickness and protein insertion."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mdakit_membrane.analysis.filters import leaflet_code
from mdakit_membrane.analysis.leaflets import LeafletChoice
from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.analysis.mapped_base import (
    MappedAnalysis,
    leaflet_among,
    membranes_of,
    no_such_leaflet,
)
from mdakit_membrane.citations import APL_VORO
from mdakit_membrane.geometry.frame import Frame, spread_over
from mdakit_membrane.geometry.thickness import thickness_at_points
from mdakit_membrane.output import leaflet_maps, maps, writers
from mdakit_membrane.output.groups import BY_BOTH, LEAFLET_NAMES, Group
from mdakit_membrane.output.key_atom_tables import KeyAtomLayer, layer_writers
from mdakit_membrane.output.tables import summary_table
from mdakit_membrane.system.key_atoms import KeyAtomChoice
from mdakit_membrane.system.proteins import ProteinChoice

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes
    from MDAnalysis import AtomGroup, Universe


class SurfaceAnalysis(MappedAnalysis):
    _paper = APL_VORO
    _nearest = False
    _protein_result: str
    """The name of the (F, G, 2) result."""
    _units: ClassVar[Mapping[str, str]] = {
        "areas": "Å^2", "protein_areas": "Å^2", "mean_curvature": "1/Å",
        "thickness": "Å", "protein_thickness": "Å",
    }  # fmt: skip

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

    def _plan(self, frames: np.ndarray) -> None:
        super()._plan(frames)
        self._note(self._membranes.key_atoms.notes)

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

    def _store_areas(self, frame: Frame) -> None:
        areas, protein = frame.once(("areas", self._membranes.key), self._areas)
        self._store("areas", areas)
        self.results.protein_areas[self._frame_index] = protein

    def _areas(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        leaflets = self._membranes.leaflets(frame)
        areas, protein = self._blank(), np.zeros((self._n_groups, 2))
        for leaflet in leaflets:
            areas[leaflet.lipids] = leaflet.sum_by_lipid(leaflet.cells.areas)
            if len(leaflet.inserted):
                protein[:, leaflet.column] += leaflet.sum_by_group(
                    leaflet.cells.areas, self._n_groups
                )
        return areas, protein if leaflets else protein + np.nan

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
        by_group = np.asarray(self.results[self._protein_result])
        for index, name in enumerate(self.results.groups):
            for column, side in enumerate(("upper", "lower")):
                values = by_group[:, index, column, None]
                if np.isfinite(values).any():
                    yield Group.of((name, side), values, np.isfinite(values))

    def protein_summary(self) -> pd.DataFrame:
        """``mean``, ``sem`` and ``std`` over the frames, for each protein group and leaflet."""
        rows = {group.key: group.statistics() for group in self._protein_groups()}
        return summary_table(rows, ("group", "leaflet")).drop(columns="count")

    def save_key_atoms(
        self,
        path: writers.PathLike,
        *,
        frame: int | None = None,
        leaflet: str | int | None = None,
        protein: bool = False,
    ) -> None:
        """Write the place, area and thickness of each key atom, in nm. This reads the trajectory again.

        Parameters
        ----------
        path
            ``.txt`` for APL@Voro's table, or ``.xml``.
        frame, leaflet
            One row of the results, and one leaflet. By default all.
        protein
            Whether to add the inserted protein atoms.
        """
        self._require_run()
        rows = np.arange(len(self.frames)) if frame is None else [self._row(frame)]
        sides = (1, -1) if leaflet is None else (leaflet_code(leaflet),)
        writers.write_by_suffix(path, layer_writers(self._layers(rows, sides, protein)))

    def _layers(
        self, rows: Sequence[int] | np.ndarray, sides: Sequence[int], protein: bool
    ) -> Iterator[KeyAtomLayer]:
        membranes, sites = self._membranes, self._membranes.key_atoms
        for row, frame in self._revisit(rows):
            is_kept = np.isfinite(self._for_all_lipids(row, np.zeros(len(self.lipids))))
            positions = membranes.site_positions(frame)
            found = thickness_at_points(membranes, frame, self._nearest)
            thickness = {id(leaflet): values for leaflet, values in found}
            for each in (each for each in membranes.leaflets(frame) if each.side in sides):
                inserted = membranes.protein_atoms[each.inserted]
                atoms = np.append(sites.atoms[sites.bounds[each.sites]], inserted)
                places = np.vstack([positions[each.sites], frame.positions[inserted]])
                heights = thickness.get(id(each), np.full(len(atoms), np.nan))
                kept = np.append(is_kept[each.owners], np.full(len(inserted), protein))
                yield KeyAtomLayer(
                    frame.number, self.times[row], each.membrane, each.name,
                    self._universe.atoms[atoms[kept]], places[kept],
                    each.cells.areas[kept], heights[kept],
                )  # fmt: skip

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        every = self._layers(np.arange(len(self.frames)), (1, -1), False)
        return super()._writers() | layer_writers(every)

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
        average = leaflet_maps.Average(spacing)
        for row, leaflets in self._leaflets_at(spread_over(self._drawable_rows(), max_frames)):
            if leaflet := leaflet_among(leaflets, side, membrane):
                average.add(leaflet, self._for_all_lipids(row, self._values()[row]))
        if not average.n_frames:
            raise no_such_leaflet(side, membrane, "any frame")
        return average
