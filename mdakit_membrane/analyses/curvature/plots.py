"""The mean curvature at each species' lipids, which shows its curvature preference."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.charts import add_legend, axes_or_new, colors_for

_MARKERS = {"upper": "^", "lower": "v"}


def plot_preference(ax: Axes | None, table: pd.DataFrame, label: str) -> Axes:
    """Plot a summary by species and leaflet. A mean that is not reliable gets a hollow point."""
    ax = axes_or_new(ax)
    species = list(table.index.unique("species"))
    colors = colors_for(species)
    for (name, leaflet), row in table.iterrows():
        place = species.index(name) + (-0.12 if leaflet == "upper" else 0.12)
        color, marker = colors[name], _MARKERS[leaflet]
        error = row["sem"] if np.isfinite(row["sem"]) else None
        fill = color if row["reliable"] else "white"
        ax.errorbar(row["mean"], place, xerr=error, fmt=marker, color=color, mfc=fill, capsize=3)
    for leaflet in table.index.unique("leaflet"):
        ax.plot([], [], _MARKERS[leaflet], color="grey", label=leaflet)
    if not table["reliable"].all():
        ax.plot([], [], "o", color="grey", mfc="white", label="not reliable")
    ax.axvline(0, color="grey", lw=0.8, zorder=0)
    ax.set_yticks(range(len(species)), species, parse_math=False)
    ax.set(xlabel=label, ylim=(max(len(species), 1) - 0.5, -0.5))
    ax.locator_params(axis="x", nbins=5)
    add_legend(ax)
    return ax
