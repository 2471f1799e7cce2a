"""Neighbor counts as a joint histogram and as an enrichment index."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.statistics.time_series import error_of_mean


def joint_histogram(blocks: Iterable[np.ndarray], x: str, y: str) -> pd.DataFrame:
    """The probability of each pair of counts in the (n, 2) blocks, with x across and y down."""

    tally = np.zeros((0, 0))
    for counts in filter(len, blocks):
        height, width = np.maximum(tally.shape, counts.max(axis=0)[::-1] + 1)
        tally = np.pad(tally, ((0, height - tally.shape[0]), (0, width - tally.shape[1])))
        tally += np.bincount(counts.astype(int) @ (1, width), None, tally.size).reshape(tally.shape)
    if not tally.size:
        raise MembraneError("None of these lipids has a closed cell: choose others.")
    return pd.DataFrame(
        tally / tally.sum(),
        index=pd.RangeIndex(height, name=y),
        columns=pd.RangeIndex(width, name=x),
    )


def tally_by_leaflet(counts: np.ndarray, leaflets: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """(..., 3, K) sums of (..., L, K) counts within the mask, for the codes -1, 0 and 1."""
    members = [mask & (leaflets == code) for code in (-1, 0, 1)]
    return np.stack([np.einsum("...l,...lk->...k", m, counts, dtype=float) for m in members], -2)


def enrichment_rows(own: np.ndarray, overall: np.ndarray, n_lipids: int) -> list[dict[str, float]]:
    """The enrichment index of each label: neighbors found over neighbors expected by chance.

    ``own`` and ``overall`` are the (F, 3, K) tallies of a group of lipids and of all lipids.

    By chance, the group's neighbors would be split as all lipids' are, in that frame and leaflet.
    """
    shares = overall / overall.sum(axis=2, keepdims=True).clip(min=1)
    by_chance = np.einsum("fs,fsk->kf", own.sum(axis=2), shares)
    rows = []
    for found, expected in zip(own.sum(axis=1).T, by_chance, strict=True):
        index, error = np.nan, error_of_mean(np.empty(0))
        if (present := expected > 0).any():
            index = found.sum() / expected.sum()
            error = error_of_mean((found - index * expected)[present] / expected[present].mean())
        means = {"found": found.sum() / n_lipids, "expected": expected.sum() / n_lipids}
        rows.append({"enrichment": index, "sem": error["sem"]} | means)
    return rows
