"""Simulated order parameters S_CH beside those from NMR."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.experiment import Experiment, check_same_lipid
from mdakit_membrane.output.lazy import Axes, pd


def order_differences(
    profile: pd.DataFrame, experiment: Experiment, species: str | None = None
) -> pd.DataFrame:
    """Simulated and measured S_CH, with a row for each measured carbon.

    A carbon's hydrogens are averaged, as are a head's equivalent carbons. A head's value that was
    measured without its sign gets that of the simulation.
    """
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
        if fault := _mismatch(own, by_carbon.size()):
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
    if not experiment.has_signs:
        table.loc[(table["part"] == "head") & (table["simulation"] < 0), "experiment"] *= -1
    return table.assign(difference=table["simulation"] - table["experiment"])


def _mismatch(own: pd.DataFrame, n_hydrogens: pd.Series) -> str:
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
    """The table of differences as arrays for a results file. `order_table` reads them back."""
    return {name: np.array(column.tolist()) for name, column in differences.items()}


def order_table(tree: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(dict(tree))


def draw_order(ax: Axes, differences: pd.DataFrame, colors: Mapping[str, Any]) -> None:
    """Draw the measured S_CH of the parts that have a color."""
    for part, rows in differences.groupby("part", sort=False):
        if part in colors:
            ax.errorbar(
                rows["position"], rows["experiment"], rows["error"].fillna(0),
                fmt="s", mfc="none", capsize=2, color=colors[part], label=f"{part}, experiment",
            )  # fmt: skip
