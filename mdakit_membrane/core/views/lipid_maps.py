"""A per-lipid analysis's values on the cells of its leaflets."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mdakit_membrane.core.views import cell_cache
from mdakit_membrane.errors import MembraneError, check_choice, check_count, check_length
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.saved_cells import Maps
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots import charts, leaflet_maps, maps
from mdakit_membrane.output.plots.movie import write_movie
from mdakit_membrane.output.plots.protein_colors import ColorChoice, checked, most_entries, styles
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, leaflet_code

_READ_AT_ONCE = 2**16
"""In lipid-frames."""
_PLAIN = "#D5E3EC"


def coloring(one_frame: Any, color: str | None) -> maps.Coloring:
    columns = one_frame._columns()
    color = next(iter(columns), "species") if color is None else color
    check_choice("color", color, ["species", *columns, "none"])
    if color == "none" and color not in columns:
        return maps.Coloring(np.zeros(len(one_frame.lipids)), "", ("lipids",), palette=(_PLAIN,))
    if color == "species":
        names, index = one_frame.lipids.distinct_names
        return maps.Coloring(index, "Species", tuple(names))
    values = columns[color][0]
    view = next((each for each in one_frame._lipid_views() if each.quantity.column == color), None)
    if view is None:
        return maps.Coloring(values, color)
    if values.dtype == bool:
        return maps.Coloring(values, "", ("other lipids", view.output.label.lower()))
    if view.output.categories:
        names = tuple(one_frame.results[view.output.categories])
        return maps.Coloring(np.where(values < 0, np.nan, values), "", names)
    return maps.Coloring(values, view.quantity.axis_label())


def for_all_lipids(analysis: Any, row: int, values: np.ndarray | float) -> np.ndarray:
    """Reported values on the axis of all lipids, and NaN for those left or filtered out."""
    spread = np.full(len(analysis.all_lipids), np.nan)
    spread[analysis.lipid_rows] = (
        values if analysis._mask is None else np.where(analysis._mask[row], values, np.nan)
    )
    return spread


def maps_of(analysis: Any) -> Maps:
    analysis._require_run()
    if analysis.maps is None:
        raise MembraneError("No cells were kept with these results: run the analysis again.")
    return analysis.maps


def drawable_rows(analysis: Any, most_frames: int) -> np.ndarray:
    """Evenly spaced ones, among those that can be drawn."""
    rows = np.flatnonzero(maps_of(analysis).can_draw(analysis.frames))
    return spread_over(rows, check_count("max_frames", most_frames, 1))


def leaflets_in(analysis: Any, row: int) -> list[Leaflet]:
    (leaflets,) = cell_cache.leaflets_at(maps_of(analysis), analysis.frames[[row]])
    return leaflets


def draw(
    analysis: Any,
    ax: Axes | None,
    frame: int,
    side: int,
    membrane: int,
    colors: maps.Coloring,
    view: tuple[float, float],
    protein_colors: ColorChoice,
) -> Axes:
    source, row = maps_of(analysis), analysis._row(frame)
    if (found := among(leaflets_in(analysis, row), side, membrane)) is None:
        raise no_such_leaflet(side, membrane, f"frame {frame}")
    colors = colors._replace(values=for_all_lipids(analysis, row, colors.values))
    title = f"{found.name.capitalize()} leaflet, {analysis.time_text(row)}"
    groups = styles(source.protein_names, protein_colors)
    return leaflet_maps.draw(charts.axes_or_new(ax), found, colors, groups, view, title)


def has_labels(analysis: Any, row: int) -> bool:
    """Whether the main values only name a kind, such as a phase or a domain."""
    colors = analysis._coloring(row, None)
    return colors.categories is not None and colors.values.dtype != bool


def numbers_in(analysis: Any, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The main values of each row, if they can be averaged. A file is read in runs of rows."""
    if has_labels(analysis, rows[0]):
        raise MembraneError(
            "These values are labels, which have no mean: draw single frames with plot_map(), "
            "or choose another output with focus()."
        )
    step = max(1, _READ_AT_ONCE // len(analysis.lipids))
    for start in range(0, len(rows), step):
        yield from analysis._window(rows[start : start + step])._values()


def _pixels(
    source: Maps, frames: np.ndarray, side: int, membrane: int, spacing: float
) -> Iterator[leaflet_maps.Pixels | None]:
    first = None
    for leaflets in cell_cache.leaflets_at(source, frames):
        found = among(leaflets, side, membrane)
        pixels = None if found is None else leaflet_maps.Pixels.of(found, spacing, first)
        first = first or pixels
        yield pixels


def average(
    analysis: Any, leaflet: str | int, membrane: int, spacing: float, max_frames: int
) -> leaflet_maps.Average:
    side, spacing = leaflet_code(leaflet), check_length("spacing", spacing)
    source, rows, mean = (
        maps_of(analysis),
        drawable_rows(analysis, max_frames),
        leaflet_maps.Average(),
    )
    frames = analysis.frames[rows]
    all_pixels = cell_cache.remembered(
        source,
        ("pixels", side, membrane, spacing, frames.tobytes()),
        _pixels(source, frames, side, membrane, spacing),
        lambda pixels: pixels.lipids.nbytes if pixels else 0,
    )
    for pixels, values, row in zip(all_pixels, numbers_in(analysis, rows), rows, strict=True):
        if pixels:
            mean.add(pixels, for_all_lipids(analysis, row, values))
    if not mean.n_frames:
        raise no_such_leaflet(side, membrane, "any frame")
    return mean


def movie(
    analysis: Any,
    path: PathLike,
    color: str | None,
    limits: tuple[float, float] | None,
    membrane: int,
    max_frames: int,
    fps: float,
    protein_colors: ColorChoice,
) -> None:
    chosen = checked(protein_colors, maps_of(analysis).protein_names)
    rows = drawable_rows(analysis, max_frames)
    scenes_at = maps_of(analysis).leaflets_at(analysis.frames[rows])
    sides = {
        row: [each.side for each in leaflets if each.membrane == membrane]
        for row, leaflets in zip(rows.tolist(), scenes_at, strict=True)
    }
    if not (shown := [row for row in sides if sides[row]]):
        raise no_such_leaflet(1, membrane, "any frame")
    samples = [analysis._coloring(row, color).values for row in spread_over(np.array(shown), 20)]
    limits = limits or maps.usual_limits(np.concatenate(samples))
    plot = partial(analysis.plot_map, membrane=membrane, color=color, limits=limits)
    if chosen:
        plot = partial(plot, protein_colors=chosen)
    scenes = ([partial(plot, frame=row, leaflet=side) for side in sides[row]] for row in shown)
    n_lipid_entries = 1 + len(analysis._coloring(shown[0], color).categories or ())
    write_movie(path, scenes, fps, n_lipid_entries + most_entries(len(analysis.maps.protein_names)))


def among(leaflets: list[Leaflet], side: int, membrane: int) -> Leaflet | None:
    return next((each for each in leaflets if (each.side, each.membrane) == (side, membrane)), None)


def no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see results.leaflets for those that exist."
    )
