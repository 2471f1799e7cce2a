"""The plot of the composition of the lipids' neighborhoods."""

from __future__ import annotations

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.charts import add_color_bar, add_legend, axes_or_new


def plot_composition(
    ax: Axes | None, table: pd.DataFrame, totals: tuple[float, float], title: str
) -> Axes:
    """A histogram of two counts, with a line at the ratio of ``totals``: those of x, then y."""
    from matplotlib.ticker import MaxNLocator

    ax = axes_or_new(ax)
    x, y, top = table.columns.name, table.index.name, max(table.shape) - 0.5
    edges = (np.arange(size + 1) - 0.5 for size in table.shape[::-1])
    mesh = ax.pcolormesh(*edges, np.ma.masked_equal(table.to_numpy(), 0), cmap="viridis", vmin=0)
    add_color_bar(ax, mesh, "Probability")
    if sum(totals):
        end, share = top * np.array(totals) / max(totals), 100 * totals[0] / sum(totals)
        label = f"overall ratio, {share:.0f} : {100 - share:.0f}"
        ax.plot([0, end[0]], [0, end[1]], "--", color="#D55E00", label=label)
        add_legend(ax, below=True)
    ax.set(xlim=(-0.5, top), ylim=(-0.5, top), aspect="equal")
    ax.set_xlabel(f"Number of {x} neighbors", parse_math=False)
    ax.set_ylabel(f"Number of {y} neighbors", parse_math=False)
    ax.set_title(title, parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return ax
