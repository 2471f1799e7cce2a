"""The order parameter profile along the chains, as a table and as the report's chart."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.presentation import Chart, Line, with_error
from mdakit_membrane.output.statistics.time_series import n_independent

POLAR_PARTS = ("glycerol", "backbone", "head")
STEROL_PARTS = ("rings", "body")
_GREEK = {1: "α", 2: "β", 3: "γ"}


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


def place_names(bonds: pd.DataFrame) -> list[str]:
    """For the rows of one part of one species in a profile by hydrogens: g1, α and so on.

    Beads go by their bonds' names, and a head that is no short chain, as a sugar, by its carbons'.
    """
    positions, pairs = bonds["position"].tolist(), bonds["atoms"].tolist()
    if "carbon" not in bonds:
        return pairs
    if (bonds["part"] == "glycerol").all():
        return [f"g{position}" for position in positions]
    inner = bonds.loc[bonds["position"] < 3].drop_duplicates("carbon")
    if set(positions) <= _GREEK.keys() and inner["position"].is_unique:
        return [_GREEK[position] for position in positions]
    return bonds["carbon"].tolist()


def chart(carbons: pd.DataFrame, hydrogens: pd.DataFrame, with_single_bonds: bool) -> Chart:
    """The chains or rings of one species, for the report. Unlike bonds are never averaged.

    Bonds that share their position are left out of a line. Each may be a line of its own.
    """
    lines = []
    for part, rows in carbons[~carbons["part"].isin(POLAR_PARTS)].groupby("part", sort=False):
        if part == "rings":  # whose axial and equatorial hydrogens have little in common
            bonds = hydrogens[hydrogens["part"] == part].sort_values(["position", "mean"])
            lines.append(_line("rings, lowest C–H", bonds.drop_duplicates("position")))
            lines.append(
                _line("rings, highest C–H", bonds.drop_duplicates("position", keep="last"))
            )
            continue
        is_shared = rows["position"].duplicated(keep=False)
        if not is_shared.all():
            lines.append(_line(str(part), rows[~is_shared]))
        if with_single_bonds:
            lines += [
                _line(name, own) for name, own in rows[is_shared].groupby("atoms", sort=False)
            ]
    x_label, y_label = axis_labels(carbons)
    return Chart(f"Order profile of {carbons['species'].iloc[0]}", y_label, lines, x_label)


def _line(name: str, rows: pd.DataFrame) -> Line:
    return Line(name, rows["position"].to_numpy(float), rows["mean"].to_numpy(), name)


def as_text(differences: pd.DataFrame, unreliable: Collection[str]) -> pd.DataFrame:
    """The table beside experiment, as the command and the report show it."""
    keys = ["species", "part", "position", *(["atoms"] if "atoms" in differences else [])]
    if differences["file"].nunique() > 1:
        keys.insert(0, "file")
    table = differences.astype({"position": str}).set_index(keys)
    marks = np.where(differences["species"].isin(unreliable), "*", "")
    return pd.DataFrame(
        {
            "simulation": with_error(table, 3, "simulation") + marks,
            "experiment": with_error(table, 3, "experiment", "error"),
            "difference": [f"{round(each, 3) + 0.0:+.3f}" for each in table["difference"]],
        }
    )


def rms_as_text(rms: pd.DataFrame, unreliable: Collection[str]) -> pd.DataFrame:
    marks = np.where(rms.index.get_level_values("species").isin(unreliable), "*", "")
    table = pd.DataFrame(
        {
            "rms difference": rms["rms"].map("{:.3f}".format) + marks,
            "largest difference": rms["largest"].map("{:+.3f}".format),
            "C–H bonds": rms["n_bonds"].map(str),
        }
    )
    return table if rms.index.get_level_values("file").nunique() > 1 else table.droplevel("file")
