"""How long contacts last, when the run's ends cut some of them short."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.statistics.time_series import poisson_interval

FEWEST_ENDINGS = 10
"""With fewer, the interval is wider than a factor of four."""


def watched(stays: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For how long each stay could be seen to end, and whether it did.

    ``first`` and ``last`` index ``clock``, the times. The step after the last frame is not seen.
    """
    after = stays["last"] + 1
    return clock[after.clip(max=len(clock) - 1)] - clock[stays["first"]], after < len(clock)


def residence_columns(
    stays: np.ndarray, clock: np.ndarray, groups: np.ndarray, n_groups: int
) -> dict[str, np.ndarray]:
    """For each group of stays: their time over their endings, with its interval of 95 %."""
    lengths, has_ended = watched(stays, clock)
    endings = np.bincount(groups[has_ended], minlength=n_groups)
    total = np.bincount(groups, lengths, n_groups)
    total = np.where(total > 0, total, np.nan)
    with np.errstate(divide="ignore"):
        high, low = total / poisson_interval(endings).T
    return {
        "contacts": np.bincount(groups, minlength=n_groups),
        "residence_time": total / np.where(endings, endings, np.nan),
        "low": low,
        "high": high,
        "n_independent": endings,
        "reliable": (endings >= FEWEST_ENDINGS) & np.isfinite(total),
    }


def residence_texts(table: pd.DataFrame, factor: float) -> list[str]:
    """Each row's time with its interval, or its lower bound."""
    texts = []
    for time, low, high in factor * table[["residence_time", "low", "high"]].to_numpy(float):
        if np.isfinite(time):
            texts.append(f"{time:.4g} ({low:.3g} to {high:.3g})")
        else:
            texts.append(f"> {low:.3g}" if np.isfinite(low) else "")
    return texts


def survival(stays: np.ndarray, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kaplan and Meier's share of stays that outlast each time, from 0.

    Those that were there in the first frame have no known age, and are left out.
    """
    lengths, has_ended = watched(stays[stays["first"] > 0], clock)
    step = np.median(np.diff(clock))
    steps = np.rint(lengths / step).astype(int)
    at_risk = np.bincount(steps, minlength=1)[::-1].cumsum()[::-1]
    endings = np.bincount(steps[has_ended], minlength=len(at_risk))
    return step * np.arange(len(at_risk)), np.cumprod(1 - endings / at_risk.clip(min=1))


def plot_survival(ax: Axes | None, stays: Mapping[str, np.ndarray], clock: np.ndarray) -> Axes:
    """On a logarithmic scale, where one rate gives a straight line."""
    ax, span = charts.axes_or_new(ax), clock[-1] - clock[0]
    (scaled,), label = charts.time_axis(Axis([span], "ps"))
    for name, color in charts.colors_for(stays).items():
        times, shares = survival(stays[name], clock)
        if len(times) > 1:
            ax.step(times * scaled / span, shares, where="post", color=color, label=name)
    ax.set(xlabel=label, ylabel="Share of contacts that last longer")
    charts.use_log_scale(ax, "y")
    charts.add_legend(ax)
    return ax
