"""Simulated order parameters S_CH beside those from NMR."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.experiment import Experiment, check_same_lipid
from mdakit_membrane.output.lazy import pd

_PLACES = ["species", "part", "position"]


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


def measured_hydrogens(differences: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Each value of the file, for each species and carbon that `order_differences` has compared."""
    table = differences[_PLACES].merge(experiment.table.rename(columns={"value": "experiment"}))
    is_signed = (table["part"] != "head") | experiment.has_signs
    return table.assign(is_signed=is_signed, file=experiment.name)


def hydrogen_differences(hydrogens: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Simulated and measured S_CH, with a row for each C–H bond of a measured carbon.

    Most measurements do not tell pro-R from pro-S, so a carbon's values are paired in the order of
    their size. A single value stands for all its hydrogens.
    """
    simulated: dict[tuple, list[tuple[str, float, float]]] = {}
    for row in hydrogens.to_dict("records"):
        place = tuple(row[name] for name in _PLACES)
        simulated.setdefault(place, []).append((row["atoms"], row["mean"], row["sem"]))
    rows = []
    for (file, *where), own in measured.groupby(["file", *_PLACES], sort=False):
        is_signed = own["is_signed"].all()
        bonds = simulated.get(tuple(where), [])
        ours = sorted(bonds, key=lambda bond: bond[1] if is_signed else abs(bond[1]))
        theirs = sorted(zip(own["experiment"], own["error"], strict=True))
        count = max(len(ours), len(theirs)) if ours else 0
        for rank in range(count):
            atoms, mean, sem = ours[rank * len(ours) // count]
            value, error = theirs[rank * len(theirs) // count]
            value = value if is_signed else np.copysign(value, mean)
            rows.append((*where, atoms, mean, sem, value, error, mean - value, file))
    values = ["simulation", "sem", "experiment", "error", "difference"]
    return pd.DataFrame(rows, columns=[*_PLACES, "atoms", *values, "file"])


def rms_by_part(differences: pd.DataFrame) -> pd.DataFrame:
    """Each position counts once, or choline's nine methyl hydrogens would outweigh α and β."""
    keys = ["file", "species", "part"]
    table = differences.assign(square=differences["difference"] ** 2)
    squares = table.groupby([*keys, "position"], sort=False)["square"].mean()
    by_part = table.groupby(keys, sort=False)["difference"]
    return pd.DataFrame(
        {
            "rms": np.sqrt(squares.groupby(keys, sort=False).mean()),
            "largest": by_part.agg(lambda each: max(each, key=abs)),
            "n_bonds": by_part.size(),
        }
    )
