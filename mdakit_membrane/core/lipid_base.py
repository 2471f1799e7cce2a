"""The base of analyses that give a value for each lipid in each frame."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.views import (
    filters,
    lipid_files,
    lipid_maps,
    lipid_pages,
    lipid_sums,
    stripes,
)
from mdakit_membrane.core.views.around_protein import (
    Measure,
    Names,
    Surroundings,
    refuse_without_protein,
)
from mdakit_membrane.core.views.by_axes import View
from mdakit_membrane.declarations import Axis, Output
from mdakit_membrane.errors import MembraneError, check_count, name_frames
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.surfaces.saved_cells import LiveMaps
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.files.apl_voro import layer_writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts, maps
from mdakit_membrane.output.plots.around_protein import plot_rings
from mdakit_membrane.output.plots.protein_colors import ColorChoice
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.groups import (
    BY_BOTH,
    Block,
    By,
    Group,
    Grouper,
    Histograms,
    leaflet_code,
)
from mdakit_membrane.output.tables import Quantity, series_table, summary_table
from mdakit_membrane.storage.findings import Findings
from mdakit_membrane.storage.stored_array import SomeRows

OF_EVERY_LIPID = {
    "leaflets": Output(("frame", "lipid"), "", "Leaflet", dtype=np.int8, shown=False),
    "_status": Output(("frame",), "", "Whether the frame has a bilayer", dtype=np.int8),
}
_FINE, _NO_BILAYER, _NOT_FINITE = 0, 1, 2
_FAULTS = {_NO_BILAYER: "no bilayer was found in", _NOT_FINITE: "coordinates are not finite in"}
_BLOCK = 2**16
"""The lipid-frames that tables and plots hold in memory at once."""


class LipidAnalysis(MembraneAnalysis):
    """The base of an analysis with a value for each lipid: it adds filters, maps and tables by group.

    They are of the first output with the axes ``("frame", "lipid")``. The arguments and the hooks
    are those of `MembraneAnalysis`.

    Attributes
    ----------
    results.leaflets : (frames, lipids) array
        1 for upper or outer, -1 for lower or inner, 0 in the midplane or the solvent.
    cause_of_nan : str
        Ends the warning about NaN values, as in "3 for lipids at an edge". Empty for no warning.
    """

    name = MembraneAnalysis.name
    has_lipid_views = True
    cause_of_nan = "to which the method gives no value"
    _memo: dict[tuple, Any] | None = None

    def _complete_outputs(self) -> None:
        self.outputs, self._memo = self.outputs | OF_EVERY_LIPID, None

    def _enter(self, frame: Frame) -> None:
        super()._enter(frame)
        found = self.membrane.assignment
        self.results.data["leaflets"][self._frame_index] = found.sides.take(self.lipid_rows)
        if not found.shapes:
            status = _NO_BILAYER if frame.is_finite else _NOT_FINITE
            self.results["_status"][self._frame_index] = status

    def _digests(self) -> dict[str, Callable[[], np.ndarray]]:
        return lipid_sums.digests(self)

    def _finish(self) -> None:
        self.maps = LiveMaps(self.membrane_setup, self._replay, self.frames)
        super()._finish()

    def _check_results(self) -> None:
        series = self._watched_series()
        if not self._lipid_views():
            self._warn_of_drift(series)
            return
        totals = lipid_sums.take_totals(self)
        if self._main_view().output.shown:
            counts = np.where(totals.n_known, totals.n_known, np.nan)
            series[self._quantity.label] = totals.sums / counts
        self._warn_of_drift(series)
        if self.cause_of_nan:
            self._warn_of_missing(totals)

    def findings(self, to_save: bool = False) -> Findings:
        """All that tables and plots use. To be saved, it must need the trajectory no more."""
        found = super().findings(to_save)
        return replace(found, internal=lipid_sums.without_stale(self)) if to_save else found

    @property
    def has_bilayer(self) -> bool:
        """Whether any analyzed frame has one."""
        return _FINE in self.internal["status"]

    def frame_faults(self) -> list[str]:
        """Words for the frames in which no lipid has a leaflet."""
        status = self.internal["status"]
        return [
            f"{text} {name_frames(self.frames[status == code])}"
            for code, text in _FAULTS.items()
            if code in status
        ]

    def _warn_of_missing(self, totals: lipid_sums.Totals) -> None:
        total, is_good = int(totals.n_missing.sum()), self.internal["status"] == _FINE
        in_good_frames = int(totals.n_missing[is_good].sum())
        outside = int(totals.n_missing_outside[is_good].sum())
        counts = {
            "in no leaflet (in the midplane or the solvent)": outside,
            self.cause_of_nan: in_good_frames - outside,
        }
        causes = [f"{count} for lipids {text}" for text, count in counts.items() if count]
        if total:
            size, column = (
                len(self.frames) * len(self.lipids),
                self._quantity.column.replace("_", " "),
            )
            what = f"{column}es" if column.endswith("ss") else f"{column.removesuffix('s')}s"
            causes_text = "; ".join(causes + self.frame_faults())
            self.warn(f"{total} of {size} {what} are NaN: {causes_text}.")

    # Blocks of frames, and their statistics

    def _lipid_outputs(self) -> list[str]:
        names = [name for name, each in self.outputs.items() if each.axes == ("frame", "lipid")]
        return [name for name in names if name != "leaflets" and not name.startswith("_")]

    def _lipid_views(self) -> list[View]:
        self._require_run()
        return [View(self, name) for name in self._lipid_outputs() if name in self.results]

    def _main_view(self) -> View:
        return next(iter(self._lipid_views()), None) or super()._main_view()

    @property
    def _is_by_lipid(self) -> bool:
        """If not, its tables and plots are those of any analysis."""
        return self._main_view().kind == "lipids"

    @property
    def _quantity(self) -> Quantity:
        return self._main_view().quantity

    def _columns(self) -> dict[str, np.ndarray]:
        """The (frames, lipids) results by their names in tables. The first is the main one."""
        return {view.quantity.column: view.values for view in self._lipid_views()}

    def _values(self) -> np.ndarray:
        if not self._is_by_lipid:
            raise MembraneError(
                f"{self.about.class_name} has no output with the axes ('frame', 'lipid'), "
                "which this call needs: declare one, or use plot() and summary()."
            )
        return self._main_view().values

    def _window(self, rows: slice | np.ndarray) -> Self:
        """A view of some frames. Its arrays come into memory as they are used."""
        view: Any = copy.copy(self)
        view.frames, view.times = self.frames[rows], self.times[rows]
        framed = [name for name, output in self.outputs.items() if output.has_frames]
        view.results = SomeRows(self.results, rows, framed)
        view.internal = SomeRows(self.internal, rows, [name[1:] for name in framed])
        view._mask, view._memo = None if self._mask is None else self._mask[rows], None
        return view

    def _blocks(self) -> Iterator[Self]:
        """All frames in turn. Results on disk may be larger than the memory."""
        self._require_run()
        step = max(1, _BLOCK // len(self.lipids))
        for start in range(0, len(self.frames), step):
            yield self._window(slice(start, start + step))

    def _kept(self, values: Callable[[Any], np.ndarray] | None = None) -> Iterator[Block]:
        """What ``values`` gives for each block, by default the main column. NaN outside the mask."""
        for block in self._blocks():
            own = np.asarray(block._values() if values is None else values(block), float)
            kept = own if block._mask is None else np.where(block._mask, own, np.nan)
            if (lost := block._lost_rows()).any():
                kept = np.where(lost[:, None], np.nan, kept)
            yield kept, block.results.leaflets

    def _lost_rows(self) -> np.ndarray:
        """Frames whose coordinates are not finite count toward no mean."""
        return self.internal["status"] == _NOT_FINITE

    def freeze(self) -> None:
        """Promise not to change ``results``. Statistics are then worked out only once."""
        self._memo = {}

    def _once(self, compute: Callable[..., Any], by: By, *others: Any) -> Any:
        memo = {} if self._memo is None else self._memo
        key = (compute.__name__, (by,) if isinstance(by, str) else tuple(by), *others)
        if key not in memo:
            memo[key] = compute(by, *others)
        return memo[key]

    def _groups(self, by: By = BY_BOTH) -> list[Group]:
        return self._once(self._main_groups, by)

    def _main_groups(self, by: By) -> list[Group]:
        self._require_run()
        self._window(slice(0))._values()  # there must be something to group
        return self._groups_of(self._main_view().name, by)

    def _measures(self) -> dict[str, lipid_sums.Measure]:
        """What its usual tables summarize, by name: the main output, and those that are shown."""
        names = self._lipid_outputs()
        shown = [name for name in names if name == names[0] or self.outputs[name].shown]
        return {name: lipid_sums.measure_of(name) for name in shown}

    def _grouper(self, by: By) -> Grouper:
        names, species = self.lipids.distinct_names
        return Grouper(names, species, by)

    def _groups_of(self, measure: str | lipid_sums.Measure, by: By) -> list[Group]:
        groups = self._grouper(by).groups(lipid_sums.tallies(self, measure))
        for group in groups:
            group.counts[self._lost_rows()] = group.sums[self._lost_rows()] = np.nan
        return groups

    def _series(self, statistic: str | None = None, by: By = BY_BOTH) -> dict[str, np.ndarray]:
        return {group.name: group.series(statistic or "mean") for group in self._groups(by)}

    def _histograms(self, by: By, bins: int) -> Histograms:
        return self._grouper(by).histograms(self._kept, bins)

    # Filters and tables

    @property
    def mask(self) -> np.ndarray:
        """(F, L), the entries that tables and plots use: all of them, unless filtered."""
        self._require_run()
        return (
            np.broadcast_to(True, self.results.leaflets.shape) if self._mask is None else self._mask
        )

    def filter(
        self,
        *,
        species: str | Sequence[str] | None = None,
        leaflet: str | int | None = None,
        boundary: bool | None = None,
        region: Mapping[str, filters.Range] | None = None,
        value: filters.Range | None = None,
        where: ArrayLike | None = None,
    ) -> Self:
        """A view whose tables, plots and files hold the lipids that meet all conditions.

        Conditions are tested in every frame. The view shares ``results``, and has its own ``mask``.

        Parameters
        ----------
        species
            One name or several.
        leaflet
            ``"upper"`` or ``"outer"``, ``"lower"`` or ``"inner"``, ``"none"``, or the code.
        boundary
            Whether the lipid borders on protein.
        region
            Ranges in Å of the lipid's head, wrapped into the cell, as in ``{"y": (120, 180)}``.
            This reads the trajectory again.
        value
            ``(low, high)`` of the area or thickness. None leaves an end open.
        where
            Any boolean array shaped (L,) or (F, L), such as ``~other_view.mask``.
        """
        self._window(slice(0))._values()  # there must be something to filter
        mask = self.mask.copy()
        if species is not None:
            mask &= filters.by_species(self.lipids, species)
        if leaflet is not None:
            mask &= self.results.leaflets == leaflet_code(leaflet)
        if boundary is not None:
            mask &= filters.by_boundary(self.results, boundary)
        if region is not None:
            for row, membrane in self._revisit(range(len(mask))):
                mask[row] &= filters.by_region(membrane, region)
        if value is not None:
            mask &= filters.within(self._values(), value)
        if where is not None:
            mask &= filters.checked_mask(where, mask.shape)
        view = copy.copy(self)
        view._mask, view._memo = mask, None
        return view

    def focus(self, result: str) -> MembraneAnalysis:
        """A view with the usual tables and plots of another output than the main one."""
        if result in [view.name for view in self._lipid_views()]:
            return self._as(LipidAnalysis, {result: self.outputs[result]} | self.outputs)
        if self._mask is not None and result in self.outputs:
            raise MembraneError(f"{result} has no value for each lipid: leave out filter().")
        return super().focus(result)

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """One row for each species and leaflet, or as ``by`` says: ``"leaflet"``, ``"species"``, ``()``.

        ``mean`` and ``std`` are over lipids and frames, and ``count`` is lipids per frame.
        ``sem`` is the standard error of the mean, allowing for correlation in time; a single
        frame has none. It rests on ``n_independent`` samples, and is ``reliable`` if they are
        enough and the start does not drift.
        """
        if not self._is_by_lipid and by is BY_BOTH:
            return super().summary()
        rows = {group.key: group.statistics() for group in self._groups(by)}
        if "geometry" in self.results:
            return summary_table(rows, by, geometry=self.results.geometry)
        return summary_table(rows, by)

    def time_series(self, statistic: str | None = None, by: By = BY_BOTH) -> pd.DataFrame:
        """Each frame's ``"mean"``, ``"sum"`` or ``"count"``, with a column for each group."""
        return series_table(self.times, self._series(statistic, by))

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each lipid in each frame."""
        return (
            lipid_files.table(self._window(slice(None)))
            if self._is_by_lipid
            else super().to_dataframe()
        )

    # Plots and maps

    def plot(self, ax: Axes | None = None) -> Axes:
        """The time series, or the histogram when there is one frame."""
        if not self._is_by_lipid:
            return super().plot(ax)
        return self.plot_time_series(ax) if len(self.frames) > 1 else self.plot_histogram(ax)

    def plot_time_series(self, ax: Axes | None = None, *, by: By = BY_BOTH) -> Axes:
        """A line for each group of ``time_series``."""
        return charts.plot_series(
            ax, self.time_axis, self._series(by=by), self._quantity.axis_label()
        )

    def plot_histogram(self, ax: Axes | None = None, *, by: By = BY_BOTH, bins: int = 60) -> Axes:
        """The distribution in each group, in at most ``bins`` bins."""
        histograms = self._once(self._histograms, by, check_count("bins", bins, 1))
        return charts.plot_histograms(ax, histograms, self._quantity)

    def _coloring(self, row: int, color: str | None) -> maps.Coloring:
        return lipid_maps.coloring(self._window(slice(row, row + 1)), color)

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
        protein_colors: ColorChoice = None,
    ) -> Axes:
        """One leaflet's Voronoi cells in one frame, with a color for each protein group.

        Parameters
        ----------
        frame
            A row of the results.
        membrane
            Which bilayer, when there are several.
        color
            ``"species"``, ``"none"``, or a column of ``to_dataframe()``. By default the main one.
        limits
            The ends of the color scale.
        view
            The elevation and azimuth, in degrees, from which a curved leaflet is seen.
        protein_colors
            matplotlib's colors by group, as in ``{"protein 1": "crimson"}``, or one for all.
        """
        coloring = self._coloring(self._row(frame), color)._replace(limits=limits)
        side = leaflet_code(leaflet)
        return lipid_maps.draw(self, ax, frame, side, membrane, coloring, view, protein_colors)

    def average_map(
        self,
        *,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 2.0,
        max_frames: int = 200,
        around: Names | None = None,
        value: str | None = None,
        species: Names | None = None,
        radius: float | None = None,
    ) -> np.ndarray:
        """The time average of the value at each place of a leaflet.

        Pixels of about ``spacing`` Å tile the two cell vectors in the membrane's plane, and take
        the value of the lipid whose cell they lie in. A pixel that protein covers in half of the
        frames or more is NaN. Up to ``max_frames`` evenly spaced frames are read again.

        A curved membrane that spans the box without overhangs is projected on that plane. For a
        near-spherical vesicle the axes are longitude, from -180° to 180°, and latitude, from -90°
        to 90°, with the poles along z. Other shapes are refused.

        Parameters
        ----------
        around
            A protein group, several as one body, or ``"protein"`` for all. The map is then a
            square that moves and turns with it, with its center in the middle pixel, pixels of
            exactly ``spacing``, and the axes of the first frame. Seldom visited places are NaN.
        value
            With ``around``: ``"density"`` in 1/Å², or ``"enrichment"`` over the leaflet's
            composition, in place of the analysis's own value.
        species
            With ``around``: the lipids that count, by one name or several.
        radius
            With ``around``: half the square's width in Å. By default it holds the whole cell.
        """
        if around is None:
            refuse_without_protein(value=value, species=species, radius=radius)
            return lipid_maps.average(self, leaflet, membrane, spacing, max_frames).values()
        measure = Measure(self, value, species)
        nearby = Surroundings(self, around, leaflet, membrane, max_frames)
        return nearby.average(measure, spacing, radius).values()

    def plot_average_map(
        self,
        ax: Axes | None = None,
        *,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 2.0,
        max_frames: int = 200,
        limits: tuple[float, float] | None = None,
        around: Names | None = None,
        value: str | None = None,
        species: Names | None = None,
        radius: float | None = None,
    ) -> Axes:
        """Draw ``average_map``."""
        if around is None:
            refuse_without_protein(value=value, species=species, radius=radius)
            average = lipid_maps.average(self, leaflet, membrane, spacing, max_frames)
            return average.plot(ax, self._quantity.axis_label(), limits)
        measure = Measure(self, value, species)
        nearby = Surroundings(self, around, leaflet, membrane, max_frames)
        return nearby.draw(ax, nearby.average(measure, spacing, radius), measure, limits)

    def radial_profile(
        self,
        *,
        around: Names,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 4.0,
        max_frames: int = 1000,
        value: str | None = None,
        species: Names | None = None,
        radius: float | None = None,
    ) -> pd.DataFrame:
        """The mean over the lipids in rings of ``spacing`` Å around a protein's center.

        The arguments are those of ``average_map``. A row has the ``distance`` of the ring's middle
        in the membrane's plane, and ``mean``, ``sem``, ``count``, ``n_independent`` and
        ``reliable`` as in ``summary()``. The mean of a seldom visited ring is NaN.
        """
        measure = Measure(self, value, species)
        nearby = Surroundings(self, around, leaflet, membrane, max_frames)
        return nearby.profile(measure, spacing, radius)

    def plot_radial_profile(
        self,
        ax: Axes | None = None,
        *,
        around: Names,
        leaflet: str | int = "upper",
        membrane: int = 0,
        spacing: float = 4.0,
        max_frames: int = 1000,
        value: str | None = None,
        species: Names | None = None,
        radius: float | None = None,
    ) -> Axes:
        """Draw ``radial_profile``, in a band of one standard error."""
        measure = Measure(self, value, species)
        nearby = Surroundings(self, around, leaflet, membrane, max_frames)
        tables = {nearby.name: nearby.profile(measure, spacing, radius)}
        return plot_rings(ax, tables, measure.label, nearby.title)

    def stripe_profile(
        self,
        *,
        axis: str,
        width: float = 10.0,
        by: By = BY_BOTH,
        membrane: int = 0,
        max_frames: int = 1000,
    ) -> pd.DataFrame:
        """The composition, and the mean of the value, in stripes of about ``width`` Å along ``axis``.

        ``axis`` is ``"x"``, ``"y"`` or ``"z"``: one of the two cell vectors in the membrane's plane.
        The stripes stretch with the box. Up to ``max_frames`` evenly spaced frames are read again.

        Returns
        -------
        DataFrame
            A row for each stripe and each group of ``by``: the ``position`` of the stripe's middle
            in Å, the ``count`` of the group's lipids per frame, their ``share`` (0 to 1) of all
            lipids there, and the ``mean`` of their values. The errors ``count_sem``, ``share_sem``
            and ``sem``, with ``n_independent`` and ``reliable``, are as in ``summary()``.
        """
        return stripes.table(self, axis, width, by, membrane, max_frames)

    def plot_stripe_profile(
        self,
        ax: Axes | None = None,
        *,
        axis: str,
        width: float = 10.0,
        by: By = BY_BOTH,
        membrane: int = 0,
        max_frames: int = 1000,
        value: str = "share",
    ) -> Axes:
        """Draw the ``"share"``, ``"count"`` or ``"mean"`` of ``stripe_profile``, with its error."""
        options = {"width": width, "membrane": membrane, "max_frames": max_frames}
        return stripes.plot(self, ax, axis, value, by, **options)

    # Files

    def save_movie(
        self,
        path: writers.PathLike,
        *,
        color: str | None = None,
        limits: tuple[float, float] | None = None,
        membrane: int = 0,
        max_frames: int = 200,
        fps: float = 10.0,
        protein_colors: ColorChoice = None,
    ) -> None:
        """Write the maps of both leaflets over time: ``.gif``, or ``.mp4`` if ffmpeg is installed.

        Up to ``max_frames`` evenly spaced frames are shown, on one color scale.
        ``color``, ``limits``, ``membrane`` and ``protein_colors`` are as for ``plot_map``.
        """
        lipid_maps.movie(self, path, color, limits, membrane, max_frames, fps, protein_colors)

    def save_pdb(
        self,
        path: writers.PathLike,
        *,
        frame: int = -1,
        value: str | None = None,
        protein: bool = False,
    ) -> None:
        """Write the lipids of one row of the results as a PDB file, with a value as the B-factor.

        ``value`` is a column of ``to_dataframe()``, by default the main one. Lipids that have no
        value, or that a filter leaves out, get an occupancy of 0. With ``protein``, the inserted
        protein atoms follow the lipids, with no value.
        """
        with writers.atomic(path) as scratch:
            lipid_files.write_values(self, scratch, frame, value, protein)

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
        rows = range(len(self.frames)) if frame is None else [self._row(frame)]
        sides = (1, -1) if leaflet is None else (leaflet_code(leaflet),)
        writers.write_by_suffix(path, layer_writers(lipid_files.layers(self, rows, sides, protein)))

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        if not self._is_by_lipid:
            return super()._writers()
        table = type(self).to_dataframe
        is_usual = table is LipidAnalysis.to_dataframe
        pieces = map(lipid_files.coded_columns if is_usual else table, self._blocks())
        layers = lipid_files.layers(self, range(len(self.frames)), (1, -1), False)
        own: dict[str, Callable[[Path], None]] = {
            ".csv": lambda path: writers.write_csv(path, pieces),
            ".pdb": partial(lipid_files.write_values, self),
        }
        return super()._writers() | own | layer_writers(layers)

    def _arrays(self) -> dict[str, Any]:
        labels = {"resnames": self.lipids.resnames, "resids": self.lipids.resids}
        return super()._arrays() | labels | ({} if self._mask is None else {"mask": self._mask})

    def _xvg(self) -> tuple[Axis, Mapping[str, np.ndarray], Quantity]:
        if not self._is_by_lipid:
            return super()._xvg()
        return self.time_axis, self._series(), self._quantity

    def present(self, page: Presentation) -> None:
        """Add what the command, the report and ``compare`` show of it. Extend this to show more."""
        super().present(page)
        lipid_pages.present(self, page)
