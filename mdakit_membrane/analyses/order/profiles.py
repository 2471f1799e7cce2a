"""The order parameter profile along the chains, as a table and as a plot."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Chart, Line, with_error
from mdakit_membrane.output.statistics.time_series import n_independent

from .experiment import draw_order

_POLAR_PARTS = ("glycerol", "backbone", "head")
_STEROL_PARTS = ("rings", "body")
_STYLES = (("o", "-"), ("^", "--"), ("v", ":"), ("D", "-."))


def profile_table(
    labels: Mapping[str, np.ndarray], totals: np.ndarray, by_leaflet: bool, hydrogens: bool
) -> pd.DataFrame:
    """The mean order parameter and its error at each carbon or bead bond.

    ``totals`` is (blocks, leaflets, bonds, 2): sums of S, and counts. Rows that are empty or
    have no name are left out.
    """
    names = labels["pair" if hydrogens else "site"]
    columns = [labels["species"], labels["part"], labels["position"], names]
    sites: dict[tuple, list[int]] = {}
    for bond, key in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
        if names[bond]:
            sites.setdefault(key, []).append(bond)
    leaflets = {"upper": totals[:, 0], "lower": totals[:, 1]}
    rows = []
    for leaflet, own in (leaflets if by_leaflet else {"both": totals.sum(axis=1)}).items():
        for (species, *place), bonds in sites.items():
            sums, counts = own[:, bonds].sum(axis=1).T
            if counts.any():
                rows.append((species, leaflet, *place, *_mean_and_error(sums, counts)))
    headings = ["species", "leaflet", "part", "position", "atoms", "mean", "sem"]
    table = pd.DataFrame(rows, columns=headings)
    return table if by_leaflet else table.drop(columns="leaflet")


def _mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """The mean over blocks of time, weighted by their counts, and its error with time correlation."""
    sums, counts = sums[counts > 0], counts[counts > 0]
    mean = sums.sum() / counts.sum()
    deviations = (sums - mean * counts) / counts.mean()
    n_samples = n_independent(deviations)
    return mean, deviations.std() / np.sqrt(n_samples - 1) if n_samples > 1 else np.nan


def is_of_beads(profile: pd.DataFrame) -> bool:
    return bool(profile["atoms"].str.contains("-").all())


def axis_labels(profile: pd.DataFrame) -> tuple[str, str]:
    if is_of_beads(profile):
        return "Bond, by its outer bead", "Order parameter S"
    return "Carbon", "Order parameter S_CH"


def curves(profile: pd.DataFrame, with_polar: bool) -> dict[tuple[str, str], pd.DataFrame]:
    """``mean`` and ``sem`` by position, for each species and part. Equivalent carbons are averaged."""
    return {
        key: rows.groupby("position")[["mean", "sem"]].mean()
        for key, rows in profile.groupby(["species", "part"], sort=False)
        if with_polar or key[1] not in _POLAR_PARTS
    }


def plot_profile(ax: Axes | None, profile: pd.DataFrame, measured: pd.DataFrame | None) -> Axes:
    """All parts of one species with a color for each, or the chains of several.

    A sterol's numbers are no places along a chain, so it is not drawn beside other lipids.
    """
    from matplotlib.ticker import MaxNLocator

    ax = charts.axes_or_new(ax)
    all_species = list(profile["species"])  # so that each has the color that it has in other plots
    sterols = profile.loc[profile["part"].isin(_STEROL_PARTS), "species"]
    if not (is_sterol := profile["species"].isin(sterols)).all():
        profile = profile[~is_sterol]
    species = list(dict.fromkeys(profile["species"]))
    is_one = len(species) == 1
    lines = curves(profile, with_polar=is_one)
    hues = charts.colors_for([part for _, part in lines] if is_one else all_species)
    for name in species:
        parts = [part for owner, part in lines if owner == name]
        colors: dict[str, Any] = {part: hues[part if is_one else name] for part in parts}
        for part, (marker, style) in zip(parts, cycle(_STYLES[:1] if is_one else _STYLES)):
            line = lines[name, part]
            ax.errorbar(
                line.index, line["mean"], line["sem"].fillna(0), marker=marker, ls=style, ms=4,
                color=colors[part], label=part if is_one else f"{name} {part}",
            )  # fmt: skip
        if measured is not None:
            draw_order(ax, measured[measured["species"] == name], colors)
    x_label, y_label = axis_labels(profile)
    ax.set(xlabel=x_label, ylabel=y_label.replace("S_CH", r"$S_\mathrm{CH}$"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if is_one:
        ax.set_title(species[0], parse_math=False)
    charts.add_legend(ax)
    return ax


def chart(profile: pd.DataFrame, species: str) -> Chart:
    """The chains of one species, for the report."""
    lines = [
        Line(part, line.index.to_numpy(float), line["mean"].to_numpy(), part)
        for (_, part), line in curves(profile, with_polar=False).items()
    ]
    x_label, y_label = axis_labels(profile)
    return Chart(f"Order profile of {species}", y_label, lines, x_label)


def as_text(differences: pd.DataFrame) -> pd.DataFrame:
    """The table beside experiment, as the command and the report show it."""
    keys = ["species", "part", "position"]
    if differences["file"].nunique() > 1:
        keys.insert(0, "file")
    table = differences.astype({"position": str}).set_index(keys)
    return pd.DataFrame(
        {
            "simulation": with_error(table, 3, "simulation"),
            "experiment": with_error(table, 3, "experiment", "error"),
            "difference": table["difference"].map("{:+.3f}".format),
        }
    )
