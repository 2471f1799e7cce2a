"""The enrichment of a species at a protein: its fraction in the shell over that in the leaflet."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.statistics.time_series import error_of_mean
from mdakit_membrane.output.tables import summary_table

_LEAFLETS = {"upper": [2], "lower": [0], "both": [0, 2]}
_COLUMNS = ("mean", "sem", "in_shell", "shell_share", "leaflet_share", "n_independent", "reliable")


def enrichment_table(tallies: np.ndarray, species: Mapping[str, int]) -> pd.DataFrame:
    """The enrichment by species and leaflet.

    ``tallies`` counts lipids by frame, species, leaflet code + 1, and outside or in the shell.
    """
    rows = {}
    for name, index in species.items():
        for leaflet, places in _LEAFLETS.items():
            counts = tallies[:, :, places].sum(axis=2)
            if counts[:, index].any():
                rows[name, leaflet] = _enrichment(counts[:, :, 1], counts.sum(axis=2), index)
    if not rows:
        empty = pd.DataFrame(columns=["species", "leaflet", *_COLUMNS], dtype=float)
        return empty.set_index(["species", "leaflet"])
    return summary_table(rows, ("species", "leaflet"))


def _enrichment(shell: np.ndarray, leaflet: np.ndarray, index: int) -> dict[str, float]:
    """The enrichment of species ``index``, from (frames, species) counts in the shell and the leaflet.

    Its error is that of the ratio linearized in each frame's counts (the delta method).
    """
    is_seen = leaflet.any(axis=1)
    shell, leaflet = shell[is_seen], leaflet[is_seen]
    (near, near_changes), (usual, usual_changes) = _share(shell, index), _share(leaflet, index)
    ratio = near / usual
    error = error_of_mean((near_changes - ratio * usual_changes) / usual)
    if not shell[:, index].any():  # a species that never came near has no error of 0
        error |= {"sem": np.nan, "reliable": False}
    shares = {"in_shell": shell[:, index].mean(), "shell_share": near, "leaflet_share": usual}
    return {"mean": ratio, "sem": np.nan} | shares | error


def _share(counts: np.ndarray, index: int) -> tuple[float, np.ndarray]:
    """A species' fraction over all frames, and each frame's linearized deviation from it."""
    totals = counts.sum(axis=1)
    usual_total = totals.mean() or np.nan
    share = counts[:, index].mean() / usual_total
    return share, (counts[:, index] - share * totals) / usual_total
