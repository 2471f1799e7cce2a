"""What one run hands to a study: its means, its counts of events and its profiles."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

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

    def add(self, table: pd.DataFrame) -> None:
        """From a summary, whose index has the labels. An index without names has none."""
        by = tuple(str(name) for name in table.index.names if name is not None)
        rows = table[[name for name in VALUES if name in table]].reset_index(drop=not by)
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
