"""The mean numbers of bonds by atom and by pair of species, and their plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.statistics.time_series import error_of_mean

from .counting import LIPIDS, PARTNERS

PARTNER_WORDS = {
    "water": "with water",
    "lipids": "with other lipids",
    "internal": "within the lipid",
    "protein": "with protein",
}
_COLORS = {"water": "#56B4E9", "lipids": "#E69F00", "internal": "#009E73", "protein": "#4D4D4D"}
_STATISTICS = ["mean", "sem", "n_independent", "reliable"]


class Series(NamedTuple):
    """Each frame's sums over the lipids that count."""

    by_atom: np.ndarray
    by_pair: np.ndarray
    n_lipids: np.ndarray
    """(F, species). None counts in a broken frame."""


def atom_table(
    series: Series, names: Sequence[str], kinds: Mapping[str, Any], is_known: np.ndarray
) -> pd.DataFrame:
    """``kinds`` has the fields of `Kind` as columns, and ``is_known`` is from `measurable`."""
    rows = []
    labels = zip(kinds["species"], kinds["atom"], kinds["role"], strict=True)
    for kind, (name, atom, role) in enumerate(labels):
        species = names.index(name)
        if (n_lipids := series.n_lipids[:, species]).any():
            for place, partner in enumerate(PARTNERS):
                sums = series.by_atom[:, kind, place]
                statistics = _per_lipid(sums, n_lipids, is_known[place, species])
                rows.append([str(name), str(atom), str(role), partner, *statistics])
    return pd.DataFrame(rows, columns=["species", "atom", "role", "partner", *_STATISTICS])


def pair_table(series: Series, names: Sequence[str], is_known: np.ndarray) -> pd.DataFrame:
    rows, is_counted = [], series.n_lipids.any(axis=1)
    for species in np.flatnonzero(series.n_lipids.any(axis=0)):
        for other, partner in enumerate(names):
            sums, bonds = series.by_pair[:, species, other].T
            known = is_known[LIPIDS, species]
            per_frame = bonds[is_counted].mean() if known else np.nan
            statistics = _per_lipid(sums, series.n_lipids[:, species], known)
            rows.append([names[int(species)], partner, per_frame, *statistics])
    return pd.DataFrame(rows, columns=["species", "partner", "per_frame", *_STATISTICS])


def _per_lipid(sums: np.ndarray, n_lipids: np.ndarray, is_known: bool) -> list[Any]:
    """The values of `_STATISTICS`. Each frame weighs by its number of lipids."""
    if not is_known:
        return [np.nan, np.nan, np.nan, False]
    sums, n_lipids = sums[n_lipids > 0], n_lipids[n_lipids > 0]
    mean = sums.sum() / n_lipids.sum()
    error = error_of_mean((sums - mean * n_lipids) / n_lipids.mean())
    return [mean, *(error[name] for name in _STATISTICS[1:])]


def plot_atoms(ax: Axes | None, table: pd.DataFrame, label: str) -> Axes:
    """A bar for each atom of `atom_table`, with a part for each partner that it has."""
    ax = charts.axes_or_new(ax)
    atoms = table.iloc[:: len(PARTNERS)]
    means = np.nan_to_num(table["mean"].to_numpy(float)).reshape(-1, len(PARTNERS))
    places, starts = np.arange(len(atoms)), means.cumsum(axis=1) - means
    for partner, own, start in zip(PARTNERS, means.T, starts.T, strict=True):
        if own.any():
            ax.bar(places, own, bottom=start, color=_COLORS[partner], label=partner)
    species = list(dict.fromkeys(atoms["species"]))
    names = atoms["atom"] if len(species) == 1 else atoms["species"] + " " + atoms["atom"]
    ax.set_xticks(places, list(names), rotation=90, parse_math=False)
    ax.set(xlabel=f"Atom of {species[0]}" if len(species) == 1 else "Atom", ylabel=label)
    ax.set_ylim(0, 1.05 * means.sum(axis=1).max(initial=0) or 1)
    charts.add_legend(ax)
    return ax
