"""Height maps, and the area as a function of the grid's cell width."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.charts import add_color_bar, add_legend, axes_or_new, colors_for
from mdakit_membrane.output.plots.maps import NO_VALUE
from mdakit_membrane.output.tables import with_unit

_SMALLEST_RANGE = 1.0


def plot_heights(
    ax: Axes | None, vertices: np.ndarray, steps: np.ndarray, axis_names: str, title: str
) -> Axes:
    """A tile around each of (m, n, 3) vertices that lie (2, 2) ``steps`` apart. NaN is grey."""
    from matplotlib import colormaps
    from matplotlib.patches import Patch

    ax, heights = axes_or_new(ax), vertices[..., 2]
    indices = np.moveaxis(np.indices([n + 1 for n in heights.shape]), 0, -1)
    x, y = np.moveaxis(vertices[0, 0, :2] + (indices - 0.5) @ steps, -1, 0)
    colors = colormaps["viridis"].with_extremes(bad=NO_VALUE)
    tiles = ax.pcolormesh(x, y, heights, cmap=colors, rasterized=True)
    low, high = tiles.get_clim()
    margin = max(0.0, _SMALLEST_RANGE - (high - low)) / 2
    tiles.set_clim(low - margin, high + margin)
    add_color_bar(ax, tiles, "Height (Å)", shrink=0.8)
    ax.set(
        xlabel=f"{axis_names[0]} (Å)", ylabel=f"{axis_names[1]} (Å)", aspect="equal", title=title
    )
    if np.isnan(heights).any():
        add_legend(ax, [Patch(color=NO_VALUE, label="empty column")], below=True)
    return ax


def plot_convergence(ax: Axes | None, table: pd.DataFrame) -> Axes:
    """Each leaflet's area per lipid against the cell width, over its flat value."""
    ax = axes_or_new(ax)
    for name, color in colors_for(table["leaflet"]).items():
        rows = table[table["leaflet"] == name]
        widths = rows["cell_width"]
        ax.plot(widths, rows["area_per_lipid"], "o-", color=color, markersize=4, label=name)
        ax.plot(widths, rows["flat_area_per_lipid"], ":", color=color, label=f"{name}, flat")
    ax.set(xlabel="Cell width (Å)", ylabel=with_unit("Area per lipid", "Å^2"))
    ax.ticklabel_format(axis="y", useOffset=False)
    add_legend(ax)
    return ax
