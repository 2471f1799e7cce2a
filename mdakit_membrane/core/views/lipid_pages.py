"""What the command, the report and ``compare`` show of per-lipid values."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mdakit_membrane.core.interface import PerLipid
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.output import presentation
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.color_scales import usual_limits
from mdakit_membrane.output.plots.pixel_grids import NoAverageMap, projected
from mdakit_membrane.output.statistics.groups import BY_BOTH, GROUPINGS
from mdakit_membrane.output.tables import pretty_unit

from .lipid_maps import coloring, leaflets_in
from .lipid_values import LipidValues

MOST_ROWS = 250_000
"""Of a per-lipid table. A longer one would take a good part of the run's time to write."""
_MOST_MEMBRANES_DRAWN = 4
_MOST_CELLS_DRAWN = 50_000
"""More would take minutes, and be smaller than a pixel. The page still draws them."""
_CELLS_AVERAGED = 200_000


def put_main_first(analysis: PerLipid, page: presentation.Presentation) -> None:
    """In a study, the main value for each lipid goes before outputs of other shapes."""
    if (view := LipidValues(analysis).main_view()).kind == "lipids" and view.output.shown:
        label = LipidValues(analysis).quantity.axis_label()
        page.add_estimate(view.key, label, is_headline=not page.estimates)


def present(analysis: PerLipid, page: presentation.Presentation) -> None:
    if analysis.maps is not None:
        page.lines["Protein"] = presentation.listed(analysis.maps.protein_names) or "none"
        page.lines["Geometry"] = analysis.maps.geometry
    views = LipidValues(analysis).lipid_views()
    if views and LipidValues(analysis).mask.size > MOST_ROWS:
        del page.files[f"{page.name}.csv"], page.files[f"{page.name}.npz"]
    for view in views:
        if view.output.shown:
            if view is views[0]:
                _present_values(analysis, page, page.name)
            else:
                _present_values(analysis.focus(view.name), page, f"{page.name}_{view.name}")


def _add_means(analysis: PerLipid, page: presentation.Presentation) -> pd.DataFrame:
    """In every grouping. It gives the table by species and leaflet."""
    view = LipidValues(analysis).main_view()
    label, tables = view.quantity.axis_label(), {by: analysis.summary(by) for by in GROUPINGS}
    for by, table in tables.items():
        page.add_estimate(view.key, label, table)
        if by != ("species",):
            page.add_means(label, table, None)
    return tables[BY_BOTH]


def _present_values(analysis: PerLipid, page: presentation.Presentation, stem: str) -> None:
    analyzed = LipidValues(analysis)
    view = analyzed.main_view()
    table = _add_means(analysis, page) if page.is_comparison else by_species_then_all(analysis)
    quantity, unit = view.quantity, pretty_unit(view.output.unit)
    usual = presentation.Column(
        quantity.column, quantity.label, unit, max(1, presentation.digits_for(table["mean"]))
    )
    page.columns.setdefault(view.name, usual)
    by, label = chart_groups(analysis, page), quantity.axis_label()
    page.add_chart(quantity.label, label, analyzed.series(by=by))
    page.add_distribution(quantity.label, label, partial(analyzed.histograms, by, 60))
    if page.is_comparison:
        return
    columns = {
        "lipids": table["count"].map("{:.1f}".format),
        label: presentation.with_error(table),
    }
    page.add_table("Lipids", pd.DataFrame(columns))
    page.figures[stem] = [over_time(analysis)]
    if (row := last_mapped_row(analysis)) is not None:
        colors = coloring(analyzed, row, None)
        limits = usual_limits(colors.values, colors.is_signed)
        add_map(analysis, page, f"{stem}_map", limits=limits)
        add_average(analysis, page, f"{stem}_average")


def by_species_then_all(analysis: PerLipid) -> pd.DataFrame:
    table = analysis.summary()
    if len(analysis.lipids.distinct_names[0]) == 1:
        return table
    return pd.concat([table, pd.concat({"all": analysis.summary("leaflet")}, names=["species"])])


def chart_groups(analysis: PerLipid, page: presentation.Presentation) -> tuple[str, ...]:
    has_few_species = 1 < len(analysis.lipids.distinct_names[0]) <= presentation.MOST_HUES
    return BY_BOTH if has_few_species and not page.is_comparison else ("leaflet",)


def over_time(analysis: PerLipid) -> list[Callable[..., Any]]:
    """The time series, if there is one, and the histogram."""
    panels = [analysis.plot_time_series, analysis.plot_histogram]
    return panels if len(analysis.frames) > 1 else panels[1:]


def last_mapped_row(analysis: PerLipid) -> int | None:
    """The last row with cells to draw."""
    if analysis.maps is None or len(analysis.all_lipids) > _MOST_CELLS_DRAWN:
        return None
    rows = np.flatnonzero(np.isin(analysis.frames, analysis.maps.frames))
    return next((row for row in rows[::-1].tolist() if analysis.results.leaflets[row].any()), None)


def add_map(analysis: PerLipid, page: presentation.Presentation, stem: str, **options: Any) -> None:
    """A figure of each leaflet in the last mapped frame. ``options`` are those of ``plot_map``."""
    if not page.is_comparison and (row := last_mapped_row(analysis)) is not None:
        if page.protein_colors:  # a subclass's own plot_map need not take them otherwise
            options["protein_colors"] = page.protein_colors
        draw = partial(analysis.plot_map, frame=row, **options)
        page.figures[stem] = _for_each_leaflet(analysis, row, draw)


def add_average(analysis: PerLipid, page: presentation.Presentation, stem: str) -> None:
    """A figure of the averaged map of each leaflet whose shape allows one."""
    row = None if page.is_comparison else last_mapped_row(analysis)
    if row is not None and analysis.maps and len(analysis.maps.frames) > 1:
        n_frames = int(np.clip(_CELLS_AVERAGED // len(analysis.all_lipids), 10, 100))
        draw = partial(_average_or_cause, analysis, max_frames=n_frames)
        if panels := _for_each_leaflet(analysis, row, draw, _can_be_averaged):
            page.figures[stem] = panels


def _can_be_averaged(leaflet: Leaflet) -> bool:
    try:
        projected(leaflet)
    except NoAverageMap:
        return False
    return True


def _average_or_cause(analysis: PerLipid, ax: Axes, **options: Any) -> None:
    """The last frame allowed a map, but an earlier one may not."""
    try:
        analysis.plot_average_map(ax, **options)
    except NoAverageMap as error:
        ax.text(0.5, 0.5, textwrap.fill(str(error), 50), ha="center", va="center")
        ax.set_axis_off()


def _for_each_leaflet(
    analysis: PerLipid,
    row: int,
    draw: Callable[..., Any],
    is_wanted: Callable[[Leaflet], bool] = lambda leaflet: True,
) -> presentation.Panels:
    """Of those that hold a reported lipid."""
    panels: dict[int, list] = {}
    for each in leaflets_in(LipidValues(analysis), row):
        if np.isin(each.owners, analysis.lipid_rows).any() and is_wanted(each):
            own = partial(draw, membrane=each.membrane, leaflet=each.side)
            panels.setdefault(each.membrane, []).append(own)
    return list(panels.values())[:_MOST_MEMBRANES_DRAWN]
