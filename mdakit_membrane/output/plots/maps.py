"""Maps of a leaflet in two dimensions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.system.arrays import ranges

from .charts import add_color_bar, add_legend, axes_or_new, colors_for
from .color_scales import SEQUENTIAL, diverging, has_both_signs, usual_limits
from .protein_colors import OUTLINE, GroupStyle, legend_entries

NO_VALUE = "#EBEBEB"
_NO_SIGNED_VALUE = "#A6A6A6"
"""Darker, as zero is nearly white."""
_SMALLEST_TEXT = 7.0
"""In points. Journals take none that is smaller."""
_MOST_MARKS = 150
"""More would hide the map."""
_CYCLE = (
    "#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377",
    "#EE7733", "#44AA99", "#332288", "#DDCC77", "#882255", "#999933",
)  # fmt: skip


class Face(NamedTuple):
    """The face of the periodic cell that a map shows."""

    cell: np.ndarray
    """(2, 2) vectors."""
    axis_names: tuple[str, str]
    unit: str = "Å"
    origin: tuple[float, float] = (0.0, 0.0)


class Coloring(NamedTuple):
    """A value for each cell: a number, or an index into ``categories``. NaN is drawn pale.

    With empty ``categories`` the values are mere identities, which cycle through colors.
    """

    values: np.ndarray
    label: str
    categories: tuple[str, ...] | None = None
    limits: tuple[float, float] | None = None
    cmap: str = SEQUENTIAL
    palette: tuple[Any, ...] = ()
    """Colors for the ``categories``, in place of the usual ones."""
    is_signed: bool = False
    """Whether the quantity has both signs, even if these values do not."""


class Painted(NamedTuple):
    """The look of each cell."""

    colors: np.ndarray
    """(n, 4) RGBA."""
    groups: np.ndarray
    """(n,), the protein group, or -1 for a lipid."""
    marks: list[str]
    """By group."""


def paint(ax: Axes, coloring: Coloring, groups: np.ndarray, styles: list[GroupStyle]) -> Painted:
    """Add the color bar and the legend. Protein, ``groups >= 0``, has the color of its group."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    known, handles = np.isfinite(coloring.values), []
    no_value = _NO_SIGNED_VALUE if coloring.is_signed else NO_VALUE
    colors = np.repeat(to_rgba_array(no_value), len(known), axis=0)
    if coloring.categories is None:
        colors[known] = _add_color_bar(ax, coloring).to_rgba(coloring.values[known])
    elif not coloring.categories:
        colors[known] = to_rgba_array(_CYCLE)[coloring.values[known].astype(int) % len(_CYCLE)]
    else:
        palette = colors_for(coloring.categories)
        palette |= zip(coloring.categories, coloring.palette, strict=False)
        colors[known] = to_rgba_array(list(palette.values()))[coloring.values[known].astype(int)]
        handles = [Patch(color=color, label=name) for name, color in palette.items()]
    if (~known & (groups < 0)).any():
        handles.append(Patch(color=no_value, label="not shown"))
    if (is_protein := groups >= 0).any():
        colors[is_protein] = to_rgba_array([each.color for each in styles])[groups[is_protein]]
        entries = legend_entries([styles[group] for group in np.unique(groups[is_protein])])
        handles += [Patch(fc=color, ec=OUTLINE, label=label) for label, color in entries]
    add_legend(ax, handles, below=True)
    return Painted(colors, groups, [each.mark for each in styles])


def add_cells(
    ax: Axes,
    polygons: Any,
    cells: Painted,
    edges: np.ndarray,
    width: float,
    depths: tuple[np.ndarray, np.ndarray],
) -> Any:
    """Draw the polygons, with the lipids' ``edges`` and a dark line around the protein.

    Each protein cell is drawn twice: with a wide dark edge, and later in its own color. That
    covers the dark edges but for those on the outside. ``depths`` orders the first and the second
    drawing of each cell, from back to front.
    """
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba_array

    is_protein = cells.groups >= 0
    again = np.flatnonzero(is_protein)
    order = np.argsort(np.append(depths[0], depths[1][again]), kind="stable")
    which = np.append(np.arange(len(is_protein)), again)[order]
    edges = np.where(is_protein[:, None], to_rgba_array(OUTLINE), edges)
    widths = np.append(np.where(is_protein, 4.5 * width, width), np.full(len(again), 1.7 * width))
    is_array = isinstance(polygons, np.ndarray)
    in_order: Any = polygons[which] if is_array else [polygons[index] for index in which]
    drawn = PolyCollection(
        in_order,
        facecolors=cells.colors[which],
        edgecolors=np.vstack([edges, cells.colors[again]])[order],
        linewidths=widths[order] if len(again) else width,
    )
    return ax.add_collection(drawn, autolim=False)


def add_marks(ax: Axes, centers: np.ndarray, cells: Painted) -> None:
    """Write each group's mark on one of its cells, which lie at the (n, 2) ``centers``."""
    from matplotlib import rcParams

    size = max(_SMALLEST_TEXT, 0.7 * rcParams["font.size"])
    present = [group for group in np.unique(cells.groups) if group >= 0 and cells.marks[group]]
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for group in present if len(present) <= _MOST_MARKS else ():
        own = centers[cells.groups == group]
        middle = np.quantile(own, 0.5, axis=0, method="lower")  # the box's edge may cut the group
        x, y = own[np.linalg.norm(own - middle, axis=1).argmin()]
        mark = cells.marks[group]
        ax.text(x, y, mark, size=size, ha="center", va="center", bbox=box, parse_math=False)


def line_scale(ax: Axes) -> float:
    """Lines between cells get thinner in a figure that is narrower than usual."""
    return min(1.0, ax.bbox.width / ax.figure.dpi / 3.5)


def edge_width(ax: Axes, n_lipids: int) -> float:
    return line_scale(ax) * min(0.6, 12 / np.sqrt(1 + n_lipids))


def _add_color_bar(ax: Axes, coloring: Coloring) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    values = coloring.values[np.isfinite(coloring.values)]
    signed = coloring.is_signed or has_both_signs(values)
    low, high = sorted(coloring.limits or usual_limits(values, signed))
    if high - low < 1e-4 * abs(high):
        low, high = 0.99 * low, 1.01 * high
    diverges = coloring.cmap == SEQUENTIAL and low < 0 < high and (signed or low == -high)
    scale = ScalarMappable(
        Normalize(low, high), diverging(low, high) if diverges else coloring.cmap
    )
    below, above = (values < low).any(), (values > high).any()
    # Limits that are given span several maps, as in a movie, whose scales should look alike.
    if coloring.limits or (below and above):
        extend = "both"
    else:
        extend = "min" if below else "max" if above else "neither"
    add_color_bar(ax, scale, coloring.label, extend=extend, shrink=0.8)
    return scale


def _frame_axes(ax: Axes, face: Face, title: str) -> Any:
    """Label the axes and draw the cell's outline, which is returned."""
    from matplotlib import rcParams
    from matplotlib.patches import Polygon

    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) @ face.cell + face.origin
    outline = ax.add_patch(
        Polygon(corners, fill=False, edgecolor="black", lw=rcParams["axes.linewidth"], zorder=3)
    )
    ax.set(
        xlim=(corners[:, 0].min(), corners[:, 0].max()),
        ylim=(corners[:, 1].min(), corners[:, 1].max()),
        xlabel=f"{face.axis_names[0]} ({face.unit})",
        ylabel=f"{face.axis_names[1]} ({face.unit})",
        aspect="equal",
        title=title,
    )
    return outline


def plot_cells(ax: Axes, face: Face, polygons: np.ndarray, painted: Painted, title: str) -> Axes:
    """Draw the (n, k, 2) polygons, and those of their images that reach into the cell."""
    corners, fractions = polygons.reshape(-1, 2), polygons @ np.linalg.inv(face.cell)
    is_lone = len(corners) > 0 and (np.ptp(fractions, axis=(0, 1)) < 0.5).all()
    which, steps = _images(0 * fractions if is_lone else fractions)
    drawn = polygons[which] - (steps @ face.cell)[:, None]
    groups = painted.groups[which]
    width = edge_width(ax, np.sum(groups < 0))
    shown = painted._replace(colors=painted.colors[which], groups=groups)
    cells = add_cells(ax, drawn, shown, np.ones(4), width, (groups, groups + 0.5))
    if any(painted.marks):
        centers = fractions.mean(axis=1)
        add_marks(ax, (centers if is_lone else centers % 1) @ face.cell, painted)
    outline = _frame_axes(ax, face, title)
    if is_lone:  # a fitted patch, in a cell that was widened to keep its images away
        outline.remove()
        low, high = corners.min(axis=0), corners.max(axis=0)
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    elif face.cell[0, 1] or face.cell[1, 0]:  # the axes clip a rectangle
        cells.set_clip_path(outline)
    return ax


def _images(fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of (n, k, 2) polygons once for each periodic cell that it reaches, and that cell's steps."""
    steps = np.floor(fractions).astype(int)
    first = steps.min(axis=1)
    spans = steps.max(axis=1) - first + 1
    counts = spans.prod(axis=1)
    which = np.repeat(np.arange(len(counts)), counts)
    number = ranges(np.zeros_like(counts), counts)
    return which, first[which] + np.column_stack(np.divmod(number, spans[which, 1]))


def plot_pixels(ax: Axes | None, face: Face, coloring: Coloring, title: str) -> Axes:
    """Draw (m, n) values that tile the cell. NaN stays empty."""
    ax = axes_or_new(ax)
    edges = [np.linspace(0, 1, n_pixels + 1) for n_pixels in coloring.values.shape]
    corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1) @ face.cell + face.origin
    add_pixels(ax, corners, coloring)
    _frame_axes(ax, face, title)
    return ax


def add_pixels(ax: Axes, corners: np.ndarray, coloring: Coloring) -> None:
    """(m, n) values between (m + 1, n + 1, 2) corners. Where zero is white, NaN is grey."""
    scale = _add_color_bar(ax, coloring)
    is_diverging = scale.cmap.name != SEQUENTIAL
    ax.pcolormesh(
        corners[..., 0],
        corners[..., 1],
        coloring.values,
        norm=scale.norm,
        cmap=scale.cmap.with_extremes(bad=_NO_SIGNED_VALUE) if is_diverging else scale.cmap,
        rasterized=True,
    )
