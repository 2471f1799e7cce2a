"""An MSD with its fitted line."""

from collections.abc import Mapping

import numpy as np

from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots import charts

LAG_LABEL, MSD_LABEL = "Lag (ns)", "MSD (Å²)"


def plot_msd(
    ax: Axes | None, lags: np.ndarray, curves: Mapping[str, np.ndarray], ranges: np.ndarray
) -> Axes:
    """Plot each MSD on log-log axes, with its fit. Lags are in ps, and a range of NaN has no fit."""
    lines = {name: np.where(msd > 0, msd, np.nan)[1:] for name, msd in curves.items()}
    ax = charts.plot_lines(ax, lags[1:] / 1e3, lines, LAG_LABEL, MSD_LABEL)
    label = "fit"
    for msd, (first, last) in zip(curves.values(), ranges, strict=True):
        if (inside := (lags >= first) & (lags <= last)).any():
            line = np.polyval(np.polyfit(lags[inside], msd[inside], 1), lags[inside])
            ax.plot(lags[inside] / 1e3, line, "k:|", markevery=[0, -1], markersize=8, label=label)
            label = "_nolegend_"
    if any(np.isfinite(line).any() for line in lines.values()):
        charts.use_log_scale(ax, "x")
        charts.use_log_scale(ax, "y")
    charts.add_legend(ax)
    return ax
