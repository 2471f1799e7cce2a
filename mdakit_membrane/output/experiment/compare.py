"""Our order parameters and form factors beside measured ones."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.experiment.read import Experiment, read_experiments
from mdakit_membrane.output.lazy import Axes, pd

__all__ = ["Experiment", "read_experiments"]

_LIPID_NAME = re.compile(r"(?<![A-Za-z])(?:[A-Z]{2}P[ACEGIS]|[A-Z]{1,2}SM)(?![A-Za-z])")
_Q_STEP, _Q_WINDOW, _Q_FIT, _LEAST_Q = 0.001, 0.025, 0.03, 0.1
"""In 1/Å. A dip below the last comes from the contrast with the solvent, and not from the thickness."""


def check_same_lipid(experiment: Experiment, species: Iterable[str]) -> list[str]:
    """The species that the file's name allows. Names that are not of the usual form tell nothing."""
    species, named = list(dict.fromkeys(species)), _LIPID_NAME.findall(experiment.name)
    same = [name for name in species if any(each.startswith(name.upper()) for each in named)]
    unsure = [name for name in species if not _LIPID_NAME.fullmatch(name.upper())]
    is_other = not same and all(name.upper().startswith("CH") for name in unsure)
    if named and is_other:
        raise MembraneError(
            f"By its name, {experiment.name} is of {' and '.join(named)}, but the lipids here are "
            f"{', '.join(species)}: use a file of these, or rename it to compare all the same."
        )
    return same or (unsure if named else species)


def order_differences(
    profile: pd.DataFrame, experiment: Experiment, species: str | None = None
) -> pd.DataFrame:
    """A row for each measured carbon. Its hydrogens are averaged, as are a head's like carbons."""
    present = list(dict.fromkeys(profile["species"]))
    if species is not None:
        check_choice("species", species, present)
    names = check_same_lipid(experiment, present) if species is None else [species]
    places = ["part", "position"]
    by_carbon = experiment.table.groupby(places, sort=False)
    measured = by_carbon[["value", "error"]].mean().rename(columns={"value": "experiment"})
    tables, faults = [], []
    for name in names:
        own = profile[profile["species"] == name]
        if fault := _unlike(own, by_carbon.size()):
            faults.append(f"{name} {fault}")
            continue
        ours = own.groupby(["species", *places], sort=False)[["mean", "sem"]].mean().reset_index()
        tables.append(ours.rename(columns={"mean": "simulation"}).merge(measured.reset_index()))
    if not tables:
        raise MembraneError(
            f"{experiment.name} is of another lipid ({'; '.join(faults) or 'none has order'}): "
            "use a file of a lipid that is simulated here, with atoms."
        )
    table = pd.concat(tables, ignore_index=True)
    return table.assign(difference=table["simulation"] - table["experiment"])


def _unlike(own: pd.DataFrame, n_hydrogens: pd.Series) -> str:
    """How a species differs from the measured molecule, if it does."""
    if own["atoms"].str.contains("-").all():
        return "is made of beads, whose bonds are no C-H bonds"
    lengths = own.groupby("part")["position"].max()
    for (part, position), count in n_hydrogens.items():
        if position > lengths.get(part, 0):
            return f"has no carbon {position} in its {part}"
        if part.startswith("sn-") and count == 3 and position < lengths[part]:
            return f"has {lengths[part]} carbons in its {part}, and not {position}"
    return ""


def order_tree(differences: pd.DataFrame) -> dict[str, np.ndarray]:
    """As it is saved."""
    return {name: np.array(column.tolist()) for name, column in differences.items()}


def order_table(tree: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(dict(tree))


def draw_order(ax: Axes, differences: pd.DataFrame, colors: Mapping[str, Any]) -> None:
    """The measured S_CH of the parts that have a color."""
    for part, rows in differences.groupby("part", sort=False):
        if part in colors:
            ax.errorbar(
                rows["position"], rows["experiment"], rows["error"].fillna(0),
                fmt="s", mfc="none", capsize=2, color=colors[part], label=f"{part}, experiment",
            )  # fmt: skip


def form_factor_differences(
    q: np.ndarray, form_factor: np.ndarray, experiment: Experiment
) -> pd.DataFrame:
    """At each measured q within ours. The experiment's scale is arbitrary, and is fitted."""
    table = experiment.table[experiment.table["q"].between(q[0], q[-1])]
    if len(table) < 2:
        raise MembraneError(
            f"{experiment.name} has no q from {q[0]:g} to {q[-1]:g} 1/Å: check the unit of its q."
        )
    at, measured, errors = (table[name].to_numpy() for name in ("q", "value", "error"))
    ours = np.interp(at, q, form_factor)
    weights = 1 / errors**2 if (errors > 0).all() else np.ones(len(at))
    scale = np.sum(weights * ours * measured) / np.sum(weights * measured**2)
    columns = {"q": at, "simulation": ours, "experiment": scale * measured, "error": scale * errors}
    return pd.DataFrame(columns | {"difference": ours - scale * measured})


def form_factor_minima(q: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The q at which |F| dips between two lobes.

    The dips are found in a running mean, which noise does not split. A smooth curve's own lowest
    point is then taken. In a noisy one the intensity F², which is negative where a measured F is,
    is fitted with a parabola.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    q, values = np.asarray(q)[np.isfinite(values)], np.asarray(values)[np.isfinite(values)]
    if len(q) < 5:
        return np.empty(0)
    grid, half = np.arange(q.min(), q.max(), _Q_STEP), round(_Q_WINDOW / _Q_STEP / 2)
    even = np.interp(grid, q, np.abs(values))
    smooth = uniform_filter1d(even, 2 * half + 1, mode="nearest")
    dips, found = find_peaks(-smooth, prominence=0.02 * smooth.max(), distance=4 * half)
    dips = dips[(found["prominences"] > 0.3 * smooth[dips]) & (grid[dips] > _LEAST_Q)]
    is_noisy = np.median(np.abs(np.diff(values, 2))) > 1e-3 * smooth.max()
    minima = []
    for dip in grid[dips]:
        near = np.abs(q - dip) <= _Q_FIT
        if is_noisy and near.sum() > 4:
            curvature, slope, _ = np.polyfit(q[near] - dip, (values * np.abs(values))[near], 2)
            minima.append(dip - slope / (2 * curvature) if abs(slope) < curvature * _Q_FIT else dip)
        else:
            minima.append(q[near][np.abs(values[near]).argmin()] if near.any() else dip)
    return np.array(minima)


def draw_form_factor(ax: Axes, differences: pd.DataFrame) -> None:
    ax.errorbar(
        differences["q"], differences["experiment"], differences["error"].fillna(0),
        fmt="o", ms=2, color="#444444", ecolor="#BBBBBB", lw=0.6, zorder=1, label="experiment",
    )  # fmt: skip
