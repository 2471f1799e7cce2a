"""What one run hands to a study: its means, its counts of events and its profiles."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .lazy import pd

VALUES = ("mean", "sem", "n_independent", "reliable", "events", "exposure")
"""The columns that a study reads. The last two are those of a rate."""


@dataclass
class Estimate:
    """One quantity of one run."""

    label: str
    """With its unit in brackets."""
    is_headline: bool = False
    """Whether it belongs in a paper's main table."""
    basis: str = ""
    """What it was measured on, such as "beads". Values on different bases are never subtracted."""
    tables: dict[tuple[str, ...], pd.DataFrame] = field(default_factory=dict)
    """By the labels that group it, such as ``()`` or ``("species",)``. A table has a column for each
    label, then ``mean``, and those others of `VALUES` that it was given.
    """
    why_absent: str = ""
    """Why the run has no value, if it knows."""
    doubt: str = ""
    """Why it may be off in a way that more replicas do not cure."""
    is_distrusted: bool = False
    """Whether it failed a sanity check, though the analysis's other quantities may be sound."""
    in_print: tuple[str, float] | None = None
    """If papers use another unit than the analysis's summary: the label then, and the factor to it."""

    def add(self, table: pd.DataFrame) -> None:
        """From a summary, whose index has the labels. An index without names has none."""
        by = tuple(str(name) for name in table.index.names if name is not None)
        columns = {name: table.index.get_level_values(name).array for name in by}
        columns |= {name: table[name].to_numpy() for name in VALUES if name in table}
        rows = pd.DataFrame(columns)
        self.tables[by] = pd.concat([self.tables[by], rows]) if by in self.tables else rows


class Profile(NamedTuple):
    """Curves of one run."""

    label: str
    """Of the values, with their unit in brackets."""
    table: pd.DataFrame
    """A column for each label that tells the curves apart, then ``x``, ``mean`` and perhaps ``sem``."""
    x: str
    x_label: str
    is_binned: bool = True
    """Whether ``x`` is continuous, so that runs with other bins are interpolated to common ones.
    Otherwise it names things, as carbons or residues, and equal names are matched.
    """
    basis: str = ""
    is_across: bool = False
    """Whether ``x`` runs across the membrane, so that it changes sign if a run is upside down."""
    point_names: tuple[str, ...] = ()
    """Label columns that name single points of a curve, as ``atoms`` does. They part no curves."""


def one_value(row: Mapping[str, Any]) -> pd.DataFrame:
    """The table of a single number for the whole run, from its ``mean``, ``sem`` and so on."""
    return pd.DataFrame({name: [row[name]] for name in VALUES if name in row})


def curves_table(
    label: str | None,
    x: str,
    places: Any,
    means: Mapping[str, Any],
    errors: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """The table of a `Profile` from curves by name, which go into the column ``label``, if any."""
    columns: dict[str, Any] = {} if label is None else {label: np.repeat(list(means), len(places))}
    columns[x] = np.tile(places, len(means))
    columns["mean"] = np.array(list(means.values()), float).ravel()
    if errors is not None:
        columns["sem"] = np.array(list(errors.values()), float).ravel()
    return pd.DataFrame(columns)


def cause_in(warnings: Iterable[str], phrase: str) -> str:
    """For ``why_absent``: the cause in the first warning that reads "... phrase ..., as cause."."""
    pattern = re.compile(rf"{re.escape(phrase)}[^.]*?, as (.+?)(?:\. [A-Z]|\.?$)")
    return next((found[1] for found in map(pattern.search, warnings) if found), "")
