"""A per-lipid analysis's values on the cells of its leaflets."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, check_count, check_length
from mdakit_membrane.geometry.frame import spread_over
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.saved_cells import Maps
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots import charts, color_scales, leaflet_maps, maps
from mdakit_membrane.output.plots.movie import write_movie
from mdakit_membrane.output.plots.protein_colors import ColorChoice, checked, most_entries, styles
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, leaflet_code

from . import cell_cache
from .lipid_values import LipidValues

_READ_AT_ONCE = 2**16
"""In lipid-frames."""
_PLAIN = "#D5E3EC"


def coloring(analyzed: LipidValues, frame: int, color: str | None) -> maps.Coloring:
    row = analyzed.row(frame)
    one_frame = analyzed.block(slice(row, row + 1))
    columns = one_frame.columns()
    color = next(iter(columns), "species") if color is None else color
    check_choice("color", color, ["species", *columns, "none"])
    if color == "none" and color not in columns:
        return maps.Coloring(np.zeros(len(one_frame.lipids)), "", ("lipids",), palette=(_PLAIN,))
    if color == "species":
        names, index = one_frame.lipids.distinct_names
        colors = charts.colors_for(analyzed.all_lipids.distinct_names[0])
        return maps.Coloring(index, "Species", tuple(names), palette=tuple(map(colors.get, names)))
    values = columns[color][0]
    view = next((each for each in one_frame.lipid_views() if each.quantity.column == color), None)
    if view is None:
        return maps.Coloring(values, color, is_signed=color_scales.is_signed(color, values))
    if values.dtype == bool:
        return maps.Coloring(values, "", ("other lipids", view.output.label.lower()))
    if view.output.categories:
        has_names = view.output.categories != view.name
        names = tuple(one_frame.results[view.output.categories]) if has_names else ()
        return maps.Coloring(np.where(values < 0, np.nan, values), "", names)
    is_signed = color_scales.is_signed(color, values)
    return maps.Coloring(values, view.quantity.axis_label(), is_signed=is_signed)


def for_all_lipids(analyzed: LipidValues, row: int, values: np.ndarray | float) -> np.ndarray:
    """Reported values on the axis of all lipids, and NaN for those left or filtered out."""
    spread = np.full(len(analyzed.all_lipids), np.nan)
    kept = np.where(analyzed.mask[row], values, np.nan) if analyzed.is_filtered else values
    spread[analyzed.analysis.lipid_rows] = kept
    return spread


def maps_of(analyzed: LipidValues) -> Maps:
    if analyzed.maps is None:
        raise MembraneError("No cells were kept with these results: run the analysis again.")
    return analyzed.maps


def drawable_rows(analyzed: LipidValues, most_frames: int) -> np.ndarray:
    """Evenly spaced ones, among those that can be drawn."""
    rows = np.flatnonzero(maps_of(analyzed).can_draw(analyzed.frames))
    return spread_over(rows, check_count("max_frames", most_frames, 1))


def leaflets_in(analyzed: LipidValues, row: int) -> list[Leaflet]:
    (leaflets,) = cell_cache.leaflets_at(maps_of(analyzed), analyzed.frames[[row]])
    return leaflets


def draw(
    analyzed: LipidValues,
    ax: Axes | None,
    frame: int,
    side: int,
    membrane: int,
    colors: maps.Coloring,
    view: tuple[float, float] | None,
    protein_colors: ColorChoice,
) -> Axes:
    source, row = maps_of(analyzed), analyzed.row(frame)
    leaflets = leaflets_in(analyzed, row)
    if (found := among(leaflets, side, membrane)) is None:
        raise no_such_leaflet(side, membrane, f"frame {frame}")
    colors = colors._replace(values=for_all_lipids(analyzed, row, colors.values))
    title = f"{found.name.capitalize()} leaflet, {analyzed.analysis.time_text(row)}"
    groups = styles(source.protein_names, protein_colors)
    return leaflet_maps.draw(charts.axes_or_new(ax), found, leaflets, colors, groups, view, title)


def has_labels(analyzed: LipidValues, row: int) -> bool:
    """Whether the main values only name a kind, such as a phase or a domain."""
    colors = coloring(analyzed, row, None)
    return colors.categories is not None and colors.values.dtype != bool


def numbers_in(analyzed: LipidValues, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The main values of each row, if they can be averaged. A file is read in runs of rows."""
    if has_labels(analyzed, rows[0]):
        raise MembraneError(
            "These values are labels, which have no mean: draw single frames with plot_map(), "
            "or choose another output with focus()."
        )
    step = max(1, _READ_AT_ONCE // len(analyzed.lipids))
    for start in range(0, len(rows), step):
        yield from analyzed.block(rows[start : start + step]).values


def _pixels(
    source: Maps, frames: np.ndarray, side: int, membrane: int, spacing: float
) -> Iterator[leaflet_maps.Pixels | None]:
    first = None
    for leaflets in cell_cache.leaflets_at(source, frames):
        found = among(leaflets, side, membrane)
        pixels = None if found is None else leaflet_maps.Pixels.of(found, leaflets, spacing, first)
        first = first or pixels
        yield pixels


def average(
    analyzed: LipidValues, leaflet: str | int, membrane: int, spacing: float, max_frames: int
) -> leaflet_maps.Average:
    side, spacing = leaflet_code(leaflet), check_length("spacing", spacing)
    source, rows = maps_of(analyzed), drawable_rows(analyzed, max_frames)
    frames = analyzed.frames[rows]
    mean = leaflet_maps.Average(coloring(analyzed, rows[-1], None).is_signed)
    all_pixels = cell_cache.remembered(
        source,
        ("pixels", side, membrane, spacing, frames.tobytes()),
        _pixels(source, frames, side, membrane, spacing),
        lambda pixels: pixels.lipids.nbytes if pixels else 0,
    )
    for pixels, values, row in zip(all_pixels, numbers_in(analyzed, rows), rows, strict=True):
        if pixels:
            mean.add(pixels, for_all_lipids(analyzed, row, values))
    if not mean.n_frames:
        raise no_such_leaflet(side, membrane, "any frame")
    return mean


def movie(
    analyzed: LipidValues,
    path: PathLike,
    color: str | None,
    limits: tuple[float, float] | None,
    membrane: int,
    max_frames: int,
    fps: float,
    protein_colors: ColorChoice,
) -> None:
    chosen = checked(protein_colors, maps_of(analyzed).protein_names)
    rows = drawable_rows(analyzed, max_frames)
    scenes_at = maps_of(analyzed).leaflets_at(analyzed.frames[rows])
    sides = {
        row: [each.side for each in leaflets if each.membrane == membrane]
        for row, leaflets in zip(rows.tolist(), scenes_at, strict=True)
    }
    if not (shown := [row for row in sides if sides[row]]):
        raise no_such_leaflet(1, membrane, "any frame")
    samples = [coloring(analyzed, row, color) for row in spread_over(np.array(shown), 20)]
    values = np.concatenate([each.values for each in samples])
    limits = limits or color_scales.usual_limits(values, samples[-1].is_signed)
    plot = partial(analyzed.analysis.plot_map, membrane=membrane, color=color, limits=limits)
    if chosen:
        plot = partial(plot, protein_colors=chosen)
    scenes = ([partial(plot, frame=row, leaflet=side) for side in sides[row]] for row in shown)
    n_lipid_entries = 1 + len(coloring(analyzed, shown[0], color).categories or ())
    write_movie(
        path, scenes, fps, n_lipid_entries + most_entries(len(maps_of(analyzed).protein_names))
    )


def among(leaflets: list[Leaflet], side: int, membrane: int) -> Leaflet | None:
    return next((each for each in leaflets if (each.side, each.membrane) == (side, membrane)), None)


def no_such_leaflet(side: int, membrane: int, where: str) -> MembraneError:
    return MembraneError(
        f"Membrane {membrane} has no {LEAFLET_NAMES[side]} leaflet in {where}: "
        "see results.leaflets for those that exist."
    )
