"""The composition of stripes across a membrane, as a table and a plot."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.statistics.groups import BY_BOTH, By, checked_by
from mdakit_membrane.output.statistics.time_series import error_of_mean

_COLUMNS = ("count", "count_sem", "share", "share_sem", "mean", "sem", "n_independent", "reliable")
ERRORS = {"share": "share_sem", "count": "count_sem", "mean": "sem"}
"""The column that holds the error of each that can be drawn."""


def grouping(by: By) -> list[str]:
    """Each name once, as it becomes a column."""
    return list(dict.fromkeys(checked_by(by)))


def stripe_table(
    sums: np.ndarray, length: float, species: Sequence[str], by: list[str]
) -> pd.DataFrame:
    """A row for each stripe of each group that has any lipid.

    ``sums`` is (frames, 4, species, 2 leaflets, stripes). It counts all lipids, those that are
    reported, and those of them with a value, and then holds the sum of their values.
    """
    everyone = sums[:, 0].sum(axis=1, keepdims=True)
    labels = {"species": species, "leaflet": ("upper", "lower")}
    n_stripes, rows = sums.shape[-1], []
    for places in product(*(range(len(labels[name])) for name in by)):
        chosen = dict(zip(by, places, strict=True))
        kinds, sides = ([chosen[name]] if name in by else slice(None) for name in BY_BOTH)
        own = sums[:, 1:, kinds][:, :, :, sides].sum(axis=(2, 3))
        totals = everyone[:, :, sides].sum(axis=(1, 2))
        key = [labels[name][place] for name, place in chosen.items()]
        for stripe in range(n_stripes) if own[:, 0].any() else ():
            middle = (stripe + 0.5) * length / n_stripes
            rows.append([middle, *key, *_statistics(totals[:, stripe], *own[:, :, stripe].T)])
    return pd.DataFrame(rows, columns=["position", *by, *_COLUMNS])


def _statistics(
    totals: np.ndarray, counts: np.ndarray, n_known: np.ndarray, values: np.ndarray
) -> list[Any]:
    """The ``_COLUMNS``, from the series of one stripe. A series that never changes proves nothing."""
    ratios = [_ratio(counts, np.ones(len(counts))), _ratio(counts, totals), _ratio(values, n_known)]
    varying = [each for each in ratios if each["sem"] > 0]
    return [
        *(each[name] for each in ratios for name in ("mean", "sem")),
        min((each["n_independent"] for each in varying), default=np.nan),
        bool(varying) and all(each["reliable"] for each in varying),
    ]


def _ratio(amounts: np.ndarray, bases: np.ndarray) -> dict[str, Any]:
    """The ratio of the sums of two series. Its error is that of the mean of its linear part."""
    is_seen = bases > 0
    if not is_seen.any():
        return {"mean": np.nan, "sem": np.nan}
    mean = amounts.sum() / bases.sum()
    deviations = (amounts - mean * bases)[is_seen] / bases[is_seen].mean()
    deviations[np.abs(deviations) < 1e-12 * abs(mean)] = 0  # rounding
    return {"mean": mean} | error_of_mean(deviations)


def plot_stripes(
    ax: Axes | None, table: pd.DataFrame, by: list[str], value: str, x_label: str, label: str
) -> Axes:
    """A line for each group, in a band of one standard error. Shares are drawn in percent."""
    ax, factor = charts.axes_or_new(ax), 100 if value == "share" else 1
    groups = (
        {" ".join(key): rows for key, rows in table.groupby(by, sort=False)}
        if by
        else {"all": table}
    )
    for name, style in charts.line_styles(groups).items():
        position = groups[name]["position"].to_numpy(float)
        mean, sem = factor * groups[name][[value, ERRORS[value]]].to_numpy(float).T
        ax.plot(position, mean, marker="o", markersize=3, **style)
        ax.fill_between(position, mean - sem, mean + sem, color=style["color"], alpha=0.2, lw=0)
    ax.set(xlabel=x_label, ylabel=label)
    if value != "mean":
        ax.set_ylim(bottom=0)
    if by:
        charts.add_legend(ax)
    return ax
