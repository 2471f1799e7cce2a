"""Which groups, variables and conditions a plot shows, from its arguments."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.study.pool import Pool

Names = str | Sequence[str]
Groups = Mapping[str, Any]
"""By label, the value or values to show, as ``{"phase": "gel"}``."""


class Values(NamedTuple):
    """One quantity, as `Pool` gives it."""

    label: str
    by: tuple[str, ...]
    summary: pd.DataFrame
    replicas: pd.DataFrame
    is_alike: bool
    """Whether all conditions measure the same thing, unlike the order of atoms and of beads."""


def as_tuple(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def values_of(pool: Pool, name: str, key: str | None, by: Names, groups: Groups) -> Values:
    """By the labels of ``by`` and of ``groups``, and only the rows of those groups."""
    measured = pool.quantity(name, key)
    wanted = list(dict.fromkeys([*as_tuple(by), *groups]))
    labels, cells = pool.cells(name, wanted, measured.key)
    is_alike = len({cell.kind for cell in cells.values() if cell.values}) < 2
    summary = rows_of(pool.summary(name, labels, measured.key), groups)
    replicas = pool.replicas(name, labels, measured.key)
    return Values(measured.label, labels, summary, replicas, is_alike)


def rows_of(table: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    for label, wanted in groups.items():
        chosen = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        known = table[label].dropna().unique().tolist()
        if unknown := [each for each in chosen if each not in known]:
            raise MembraneError(
                f"No run has the {label} {unknown[0]!r}: choose from {listed([*map(str, known)])}."
            )
        table = table[table[label].isin(chosen)]
    return table


def split(table: pd.DataFrame, labels: Sequence[str]) -> dict[tuple, pd.DataFrame]:
    """The rows that have a mean, by their values of ``labels``."""
    rows = table[np.isfinite(table["mean"].to_numpy(float))]
    if not labels:
        return {(): rows} if len(rows) else {}
    return dict(iter(rows.groupby(list(labels), sort=False, dropna=False)))


def group_text(group: Sequence[Any]) -> str:
    return " ".join(map(str, group)).strip()


def variables_at(pool: Pool, at: Mapping[str, float] | None = None) -> pd.DataFrame:
    """A column for each variable, and a row for each condition that has the values ``at``."""
    table = pd.DataFrame(pool.variables, index=list(pool.conditions), dtype=float)
    check_variables(table, list(at or {}))
    for variable, value in (at or {}).items():
        is_there = np.isclose(table[variable], value, rtol=1e-6, atol=0)
        if not is_there.any():
            choices = listed([f"{each:g}" for each in table[variable].unique()])
            raise MembraneError(f"No condition has {variable} = {value:g}: choose from {choices}.")
        table = table[is_there]
    return table


def check_variables(table: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in table:
            fix = f"choose from {listed(list(table))}" if table.shape[1] else "give it variables="
            raise MembraneError(f"The study has no variable {name!r}: {fix}.")


def independent(table: pd.DataFrame, first: Sequence[str] = ()) -> list[str]:
    """``first``, then each variable that those before it do not fix, as two shares fix the third."""
    spans = (table.max() - table.min()).replace(0, 1)
    scaled, kept = (table - table.mean()) / spans, list(first)

    def rank(names: list[str]) -> int:
        # The tolerance allows for rounded shares, as in 33, 33 and 33 %.
        spread = scaled[names].to_numpy() / np.sqrt(len(table))
        return int(np.linalg.matrix_rank(spread, tol=0.01)) if names else 0

    for name in table:
        if name not in kept and rank([*kept, name]) > rank(kept):
            kept.append(name)
    return kept


def place_text(values: Mapping[Any, float]) -> str:
    return ", ".join(f"{variable} = {value:g}" for variable, value in values.items())
