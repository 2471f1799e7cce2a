"""The mean curve of a condition, from replicas whose bins and ranges need not match."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mdakit_membrane.output.estimates import Profile

_OWN = ("mean", "sem")


def labels_of(profile: Profile) -> tuple[str, ...]:
    """The columns that tell its curves apart."""
    return tuple(name for name in profile.table.columns if name not in (*_OWN, profile.x))


def pooled_curves(profiles: Sequence[Profile]) -> pd.DataFrame:
    """The labels and ``x`` in the profiles' order, then ``mean``, ``sem`` and ``n_replicas``.

    A curve that only some replicas have is the mean of those. A lone replica keeps its own errors.
    """
    keys = [name for name in profiles[0].table.columns if name not in _OWN]
    if len(profiles) == 1:
        table = profiles[0].table.reindex(columns=[*keys, *_OWN]).dropna(subset="mean")
        return table.assign(n_replicas=1).reset_index(drop=True)
    tables = _on_common_bins(profiles) if profiles[0].is_binned else [p.table for p in profiles]
    rows = pd.concat([each.reindex(columns=[*keys, "mean"]) for each in tables])
    means = rows.dropna(subset="mean").groupby(keys, sort=False, dropna=False)["mean"]
    return means.agg(mean="mean", sem="sem", n_replicas="count").reset_index()


def _on_common_bins(profiles: Sequence[Profile]) -> list[pd.DataFrame]:
    """Each curve on the coarsest replica's bins, in the range that all replicas cover.

    Beyond that range the mean would jump wherever one of them ends.
    """
    x, labels = profiles[0].x, list(labels_of(profiles[0]))
    curves: dict[tuple, list[tuple[np.ndarray, np.ndarray]]] = {}
    for profile in profiles:
        table = profile.table.reindex(columns=[*labels, x, "mean"])
        for key, rows in (
            table.groupby(labels, sort=False, dropna=False) if labels else [((), table)]
        ):
            at, values = rows[x].to_numpy(float), rows["mean"].to_numpy(float)
            if np.isfinite(values).any():
                order = np.argsort(at, kind="stable")
                curves.setdefault(key, []).append((at[order], values[order]))
    tables = []
    for key, own in curves.items():
        grid = _common_grid([at for at, _ in own])
        values = np.concatenate([_resampled(grid, *curve) for curve in own])
        columns = dict(zip(labels, key, strict=True)) | {x: np.tile(grid, len(own)), "mean": values}
        tables.append(pd.DataFrame(columns))
    return tables or [profiles[0].table]


def _common_grid(grids: list[np.ndarray]) -> np.ndarray:
    low, high = max(each[0] for each in grids), min(each[-1] for each in grids)
    slack = 1e-6 * max(high - low, 0)
    return min((each[(each >= low - slack) & (each <= high + slack)] for each in grids), key=len)


def _resampled(grid: np.ndarray, at: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear between bins. It is NaN where an empty bin would take part."""
    is_known = np.isfinite(values)
    weights = np.interp(grid, at, is_known)
    return np.where(weights > 1 - 1e-4, np.interp(grid, at[is_known], values[is_known]), np.nan)
