"""A per-lipid analysis's values on the cells of its leaflets."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, check_count
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.geometry.leaflet import Leaflet
from mdakit_membrane.geometry.packed import Maps
from mdakit_membrane.output import leaflet_maps, maps, plots
from mdakit_membrane.output.groups import LEAFLET_NAMES, leaflet_code
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.movie import write_movie
from mdakit_membrane.output.writers import PathLike


def coloring(one_frame: Any, color: str | None) -> maps.Coloring:
    columns = one_frame._columns()
    color = next(iter(columns), "species") if color is None else color
    check_choice("color", color, ["species", *columns])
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
    spread[analysis.lipid_rows] = np.where(analysis.mask[row], values, np.nan)
    return spread


def maps_of(analysis: Any) -> Maps:
    analysis._require_run()
    if analysis.maps is None:
        raise MembraneError("No cells were kept with these results: run the analysis again.")
    return analysis.maps


def _leaflets(analysis: Any, most_frames: int) -> Iterator[tuple[int, list[Leaflet]]]:
    """Of evenly spaced rows, among those that can be drawn."""
    source = maps_of(analysis)
    rows = np.flatnonzero(source.can_draw(analysis.frames))
    rows = spread_over(rows, check_count("max_frames", most_frames, 1))
    return zip(rows.tolist(), source.leaflets_at(analysis.frames[rows]), strict=True)


def draw(
    analysis: Any,
    ax: Axes | None,
    frame: int,
    side: int,
    membrane: int,
    colors: maps.Coloring,
    view: tuple[float, float],
) -> Axes:
    source, row = maps_of(analysis), analysis._row(frame)
    (leaflets,) = source.leaflets_at(analysis.frames[[row]])
    if (found := among(leaflets, side, membrane)) is None:
        raise no_such_leaflet(side, membrane, f"frame {frame}")
    colors = colors._replace(values=for_all_lipids(analysis, row, colors.values))
    title = f"{found.name.capitalize()} leaflet, {analysis.time_text(row)}"
    return leaflet_maps.draw(
        plots.axes_or_new(ax), found, colors, source.protein_names, view, title
    )


def numbers(analysis: Any, row: int) -> np.ndarray:
    """The main values of a row, if they can be averaged."""
    colors = analysis._coloring(row, None)
    if colors.categories is not None and colors.values.dtype != bool:
        raise MembraneError(
            "These values are labels, which have no mean: draw single frames with plot_map(), "
            "or choose another output with focus()."
        )
    return colors.values


def average(
    analysis: Any, leaflet: str | int, membrane: int, spacing: float, max_frames: int
) -> leaflet_maps.Average:
    side, mean = leaflet_code(leaflet), leaflet_maps.Average(spacing)
    for row, leaflets in _leaflets(analysis, max_frames):
        values = numbers(analysis, row)
        if found := among(leaflets, side, membrane):
            mean.add(found, for_all_lipids(analysis, row, values))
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
) -> None:
    sides = {
        row: [each.side for each in leaflets if each.membrane == membrane]
        for row, leaflets in _leaflets(analysis, max_frames)
    }
    if not (shown := [row for row in sides if sides[row]]):
        raise no_such_leaflet(1, membrane, "any frame")
    samples = [analysis._coloring(row, color).values for row in spread_over(np.array(shown), 20)]
    limits = limits or maps.usual_limits(np.concatenate(samples))
    plot = partial(analysis.plot_map, membrane=membrane, color=color, limits=limits)
    scenes = ([partial(plot, frame=row, leaflet=side) for side in sides[row]] for row in shown)
    write_movie(path, scenes, fps)


def among(leaflets: list[Leaflet], side: int, membrane: int) -> Leaflet | None:
    return next((each for each in leaflets if (each.side, each.membrane) == (side, membrane)), None)


def no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see results.leaflets for those that exist."
    )
