"""The base of analyses that give a value for each lipid in each frame."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError, check_count
from mdakit_membrane.output.files import writers
from mdakit_membrane.output.files.apl_voro import layer_writers
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.around_protein import plot_rings
from mdakit_membrane.output.plots.paper.shown import note_values
from mdakit_membrane.output.plots.protein_colors import ColorChoice
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.groups import BY_BOTH, By, leaflet_code
from mdakit_membrane.output.tables import series_table, summary_table
from mdakit_membrane.storage.findings import Findings

from .base import MembraneAnalysis, view_as
from .interface import Lines, PerLipid, Writers
from .views import around_pages, filters, lipid_files, lipid_maps, lipid_pages, map_values, stripes
from .views.around_protein import Measure, Names, Surroundings, refuse_without_protein
from .views.lipid_values import FINE, LipidValues


class LipidAnalysis(MembraneAnalysis, PerLipid):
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

    def analyzed(self) -> LipidValues:
        """The finished run, for a table or a plot of your own: see "Write your own analysis"."""
        return LipidValues(self)

    def findings(self, to_save: bool = False) -> Findings:
        """:meta private:"""
        found = super().findings(to_save)
        return replace(found, internal=LipidValues(self).without_stale_sums()) if to_save else found

    @property
    def has_bilayer(self) -> bool:
        """Whether any analyzed frame has one."""
        return FINE in self.internal["status"]

    def frame_faults(self) -> list[str]:
        """Words for the frames in which no lipid has a leaflet."""
        return LipidValues(self).frame_faults()

    def freeze(self) -> None:
        """Promise not to change ``results``. Statistics are then worked out only once.

        :meta private:
        """
        self._mdakit = replace(self._mdakit, statistics={})

    # Filters and tables

    @property
    def mask(self) -> np.ndarray:
        """(F, L), the entries that tables and plots use: all of them, unless filtered."""
        return LipidValues(self).mask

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
        analyzed = LipidValues(self)
        view = analyzed.lipid_view()  # there must be something to filter
        mask = self.mask.copy()
        if species is not None:
            mask &= filters.by_species(self.lipids, species)
        if leaflet is not None:
            mask &= self.results.leaflets == leaflet_code(leaflet)
        if boundary is not None:
            mask &= filters.by_boundary(self.results, boundary)
        if region is not None:
            for row, membrane in analyzed.revisit(range(len(mask))):
                mask[row] &= filters.by_region(membrane, region)
        if value is not None:
            mask &= filters.within(view.values, value)
        if where is not None:
            mask &= filters.checked_mask(where, mask.shape)
        filtered = copy.copy(self)
        filtered._mdakit = replace(self._mdakit, mask=mask, statistics=None)
        return filtered

    def focus(self, result: str) -> MembraneAnalysis:
        """A view with the usual tables and plots of another output than the main one."""
        analyzed = LipidValues(self)
        if result in [view.name for view in analyzed.lipid_views()]:
            return view_as(LipidAnalysis, self, {result: self.outputs[result]} | self.outputs)
        if analyzed.is_filtered and result in self.outputs:
            raise MembraneError(f"{result} has no value for each lipid: leave out filter().")
        return super().focus(result)

    def summary(self, by: By = BY_BOTH) -> pd.DataFrame:
        """One row for each species and leaflet, or as ``by`` says: ``"leaflet"``, ``"species"``, ``()``.

        ``mean`` and ``std`` are over lipids and frames, and ``count`` is lipids per frame.
        ``sem`` is the standard error of the mean, allowing for correlation in time; a single
        frame has none. It rests on ``n_independent`` samples, and is ``reliable`` if they are
        enough and the start does not drift.
        """
        analyzed = LipidValues(self)
        if not analyzed.is_by_lipid and by is BY_BOTH:
            return super().summary()
        rows = {group.key: group.statistics() for group in analyzed.summary_groups(by)}
        if "geometry" in self.results:
            return summary_table(rows, by, geometry=self.results.geometry)
        return summary_table(rows, by)

    def time_series(self, statistic: str | None = None, by: By = BY_BOTH) -> pd.DataFrame:
        """Each frame's ``"mean"``, ``"sum"`` or ``"count"``, with a column for each group."""
        return series_table(self.times, LipidValues(self).series(statistic, by))

    def to_dataframe(self) -> pd.DataFrame:
        """One row for each lipid in each frame."""
        whole = LipidValues(self).block(slice(None))
        return lipid_files.table(whole) if whole.is_by_lipid else super().to_dataframe()

    # Plots and maps

    def plot(self, ax: Axes | None = None) -> Axes:
        """The time series, or the histogram when there is one frame."""
        if not LipidValues(self).is_by_lipid:
            return super().plot(ax)
        return self.plot_time_series(ax) if len(self.frames) > 1 else self.plot_histogram(ax)

    def plot_time_series(self, ax: Axes | None = None, *, by: By = BY_BOTH) -> Axes:
        """A line for each group of ``time_series``."""
        analyzed = LipidValues(self)
        label = analyzed.quantity.axis_label()
        return charts.plot_series(ax, self.time_axis, analyzed.series(by=by), label)

    def plot_histogram(self, ax: Axes | None = None, *, by: By = BY_BOTH, bins: int = 60) -> Axes:
        """The distribution in each group, in at most ``bins`` bins."""
        analyzed = LipidValues(self)
        histograms = analyzed.histograms(by, check_count("bins", bins, 1))
        return charts.plot_histograms(ax, histograms, analyzed.quantity)

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        frame: int = -1,
        leaflet: str | int = "upper",
        membrane: int = 0,
        color: str | None = None,
        limits: tuple[float, float] | None = None,
        view: tuple[float, float] | None = None,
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
            Or one of matplotlib's colors, for all lipids.
        limits
            The ends of the color scale.
        view
            The elevation and azimuth, in degrees, from which a curved leaflet is seen. By default
            a vesicle gets its equal-area map, and any other is seen from (30, -65).
        protein_colors
            matplotlib's colors by group, as in ``{"protein 1": "crimson"}``, or one for all.
        """
        analyzed, side = LipidValues(self), leaflet_code(leaflet)
        coloring = map_values.coloring(analyzed, frame, color)._replace(limits=limits)
        ax = lipid_maps.draw(analyzed, ax, frame, side, membrane, coloring, view, protein_colors)
        note_values(ax, lambda: map_values.table(analyzed, frame, side, membrane, coloring))
        return ax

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
            return lipid_maps.average(
                LipidValues(self), leaflet, membrane, spacing, max_frames
            ).values()
        measure = Measure(LipidValues(self), value, species)
        nearby = Surroundings(LipidValues(self), around, leaflet, membrane, max_frames)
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
            average = lipid_maps.average(LipidValues(self), leaflet, membrane, spacing, max_frames)
            return average.plot(ax, LipidValues(self).quantity.axis_label(), limits)
        measure = Measure(LipidValues(self), value, species)
        nearby = Surroundings(LipidValues(self), around, leaflet, membrane, max_frames)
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
        measure = Measure(LipidValues(self), value, species)
        nearby = Surroundings(LipidValues(self), around, leaflet, membrane, max_frames)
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
        measure = Measure(LipidValues(self), value, species)
        nearby = Surroundings(LipidValues(self), around, leaflet, membrane, max_frames)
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
        return stripes.table(LipidValues(self), axis, width, by, membrane, max_frames)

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
        return stripes.plot(LipidValues(self), ax, axis, value, by, **options)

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
        lipid_maps.movie(
            LipidValues(self), path, color, limits, membrane, max_frames, fps, protein_colors
        )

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
            lipid_files.write_values(LipidValues(self), scratch, frame, value, protein)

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
        analyzed = LipidValues(self)
        rows = range(len(self.frames)) if frame is None else [analyzed.row(frame)]
        sides = (1, -1) if leaflet is None else (leaflet_code(leaflet),)
        writers.write_by_suffix(
            path, layer_writers(lipid_files.layers(analyzed, rows, sides, protein))
        )

    def _file_writers(self) -> Writers:
        if not (analyzed := LipidValues(self)).is_by_lipid:
            return {}
        if type(self).to_dataframe is LipidAnalysis.to_dataframe:
            pieces: Iterable[Any] = map(lipid_files.coded_columns, analyzed.blocks())
        else:
            pieces = (block.analysis.to_dataframe() for block in analyzed.blocks())
        return {
            ".csv": lambda path: writers.write_csv(path, pieces),
            ".pdb": partial(lipid_files.write_values, analyzed),
            **layer_writers(lipid_files.layers(analyzed, range(len(self.frames)), (1, -1), False)),
        }

    def _npz_arrays(self) -> dict[str, Any]:
        labels = {"resnames": self.lipids.resnames, "resids": self.lipids.resids}
        return labels | ({"mask": self.mask} if LipidValues(self).is_filtered else {})

    def _xvg_lines(self) -> Lines | None:
        if not (analyzed := LipidValues(self)).is_by_lipid:
            return None
        return self.time_axis, analyzed.series(), analyzed.quantity.label, analyzed.quantity.unit

    def present(self, page: Presentation) -> None:
        """Add what the command, the report and ``compare`` show of it. Extend this to show more."""
        lipid_pages.put_main_first(self, page)
        super().present(page)
        lipid_pages.present(self, page)
        if page.is_comparison:
            around_pages.add_profile(self, page)
