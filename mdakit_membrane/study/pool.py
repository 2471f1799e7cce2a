"""The tables of a study, from what each run's analyses declare."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.statistics import replicas as statistics
from mdakit_membrane.output.statistics.groups import By
from mdakit_membrane.report.methods_text.formats import Methods

from . import conditions as checks
from . import orientation
from .curves import labels_of, pooled_curves
from .means import Cell, cells_of, grouping_for
from .methods import study_methods
from .replica import EachReplica, Labels, Replica

SUMMARY = ("mean", "sem", "low", "high", "n_replicas", "reliable", "note")
DIFFERENCES = ("difference", "low", "high", "p", "p_adjusted", "reliable", "note")


class Measured(NamedTuple):
    """A quantity that some run has."""

    name: str
    """Of its analysis."""
    key: str
    label: str
    groupings: list[tuple[str, ...]]
    """The sets of labels by which it comes, the smallest first."""
    is_headline: bool
    own_label: str
    factor: float
    """From the unit of the analysis's summary, which ``own_label`` names, to that of ``label``."""


class Curves(NamedTuple):
    """A profile that some run has."""

    name: str
    key: str
    label: str
    x: str
    x_label: str
    labels: tuple[str, ...]
    is_binned: bool


class Pool:
    """`Study` is its public face. Its tables have a ``note`` on what is missing or in doubt.

    They are in the units of papers, such as Å²/ns.
    """

    def __init__(
        self, conditions: checks.Conditions, variables: checks.Variables | None = None
    ) -> None:
        self.variables = checks.checked_variables(checks.condition_names(conditions), variables)
        self.conditions = checks.open_replicas(conditions)
        self._runs = [each for own in self.conditions.values() for each in own]
        self.names = list(dict.fromkeys(name for run in self._runs for name in run.analyses))
        self._read_names: set[str] = set()
        self._is_read_whole = False
        self.lost_conditions: list[str] = []
        """Those of a study's file whose runs all failed."""
        self._cells: dict[tuple, dict[tuple[str, Labels], Cell]] = {}

    def shown(self, label: str) -> str:
        """For a page or a figure. The leaflets of a study of vesicles read outer and inner."""
        return outer_and_inner(label) if all(run.is_closed for run in self._runs) else label

    def read(self, names: Sequence[str] | None = None) -> None:
        """Have each replica keep what these analyses declare, or by default all of them."""
        names = self.names if names is None else names
        for name in names:
            check_choice("name", name, self.names)
        is_all = len(set(names)) == len(self.names)  # a run is described only when it is read whole
        if not (self._is_read_whole if is_all else self._read_names.issuperset(names)):
            for replicas in self.conditions.values():
                agreed = {
                    name: cls._among_replicas(EachReplica(replicas, name))
                    for name in names
                    if len(replicas) > 1 and (cls := _class_of(replicas, name))
                }
                for replica in replicas:
                    replica.read(names, agreed)
            self._read_names.update(names)
            self._is_read_whole |= is_all

    # What there is

    def quantities(self, names: Sequence[str] | None = None) -> list[Measured]:
        self.read(names)
        found: dict[tuple[str, str], Measured] = {}
        for name in names or self.names:
            for run in self._runs:
                for key, values in run.values.get(name, {}).items():
                    about = values.about
                    first = Measured(
                        name, key, values.label, [], about.is_headline, about.label, values.factor
                    )
                    known = found.setdefault((name, key), first).groupings
                    known[:] = sorted(dict.fromkeys([*known, *values.groups]), key=len)
        return list(found.values())

    def curves(self, names: Sequence[str] | None = None) -> list[Curves]:
        self.read(names)
        found: dict[tuple[str, str], Curves] = {}
        for name in names or self.names:
            for run in self._runs:
                for key, each in run.profiles.get(name, {}).items():
                    labels = tuple(own for own in labels_of(each) if own not in each.point_names)
                    shape = each.x, each.x_label, labels, each.is_binned
                    found.setdefault((name, key), Curves(name, key, each.label, *shape))
        return list(found.values())

    def quantity(self, name: str, key: str | None = None) -> Measured:
        if not (found := self.quantities([name])):
            way = f"use profile({name!r})" if self.curves([name]) else "declare an output that has"
            raise MembraneError(f"{name} has no mean to pool: {way}.")
        return _chosen(found, key)

    def curve(self, name: str, key: str | None = None) -> Curves:
        if not (found := self.curves([name])):
            others = dict.fromkeys(each.name for each in self.curves())
            raise MembraneError(
                f"{name} has no profile: those are of {', '.join(others) or 'none'}."
            )
        return _chosen(found, key)

    # Means

    def cells(
        self, name: str, by: By = (), key: str | None = None
    ) -> tuple[tuple[str, ...], dict[tuple[str, Labels], Cell]]:
        """The columns of the labels, and the pooled value by condition and labels."""
        quantity = self.quantity(name, key)
        columns = grouping_for(name, by, quantity.groupings)
        if (asked := (name, quantity.key, columns)) not in self._cells:
            self._cells[asked] = cells_of(self.conditions, *asked)
        return columns, self._cells[asked]

    def replicas(self, name: str, by: By = (), key: str | None = None) -> pd.DataFrame:
        columns, cells = self.cells(name, by, key)
        rows = [
            (condition, run, *labels, value.mean, value.sem, bool(value.reliable))
            for (condition, labels), cell in cells.items()
            for run, value in cell.values
        ]
        names = ["condition", "replica", *columns, "mean", "sem", "reliable"]
        return pd.DataFrame(rows, columns=names)

    def summary(self, name: str, by: By = (), key: str | None = None) -> pd.DataFrame:
        columns, cells = self.cells(name, by, key)
        rows = [(condition, *labels, *_row(cell)) for (condition, labels), cell in cells.items()]
        return pd.DataFrame(rows, columns=["condition", *columns, *SUMMARY])

    def differences(
        self, name: str, by: By = (), reference: str | None = None, key: str | None = None
    ) -> pd.DataFrame:
        """The p-values are adjusted over all its rows."""
        reference = next(iter(self.conditions)) if reference is None else str(reference)
        check_choice("reference", reference, list(self.conditions))
        columns, cells = self.cells(name, by, key)
        rows = []
        for (condition, labels), cell in cells.items():
            if condition != reference:
                base = cells[reference, labels]
                change, note = cell.less(base, reference)
                is_reliable = (
                    cell.is_reliable and base.is_reliable and np.isfinite(change.difference)
                )
                rows.append((condition, *labels, *change, np.nan, bool(is_reliable), note))
        table = pd.DataFrame(rows, columns=["condition", *columns, *DIFFERENCES])
        return table.assign(p_adjusted=statistics.holm(table["p"].to_numpy(float)))

    def in_own_unit(self, table: pd.DataFrame, name: str, key: str | None) -> pd.DataFrame:
        """One of the three tables above, in the unit of the analysis's own summary."""
        values = table.columns.intersection(["mean", "sem", "difference", "low", "high"])
        return table.assign(**(table[values] / self.quantity(name, key).factor))

    def headlines(self) -> list[Measured]:
        """The quantities of the main table. If no analysis marks one, each gives its first.

        One that no run has is left out, unless it is its analysis's only one.
        """
        found = self.quantities()
        firsts = {each.name: each for each in reversed(found)}
        marked = [each for each in found if each.is_headline] or list(firsts.values())[::-1]
        known = [each for each in marked if len(self.replicas(each.name, (), each.key))]
        names = {each.name for each in known}
        return [each for each in marked if each in known or each.name not in names]

    def table(self) -> pd.DataFrame:
        rows = [
            (
                each.name,
                cell.kind[0] or each.label,
                " ".join(map(str, labels)) or "all",
                condition,
                *_row(cell),
            )
            for each in self.headlines()
            for (condition, labels), cell in _by_group(self.cells(each.name, (), each.key)[1])
        ]
        return pd.DataFrame(rows, columns=["analysis", "quantity", "group", "condition", *SUMMARY])

    # Curves, and what is found over all replicas together

    def profile(self, name: str, key: str | None = None) -> pd.DataFrame:
        """A condition that has no such curves, or whose replicas' are unlike, has no rows."""
        curve, tables = self.curve(name, key), []
        for condition, replicas in self.conditions.items():
            own = [run.profiles.get(name, {}).get(curve.key) for run in replicas]
            profiles = [each for each in own if each is not None]
            if len({(each.label, each.x_label, each.basis) for each in profiles}) == 1:
                tables.append(pooled_curves(profiles))
                tables[-1].insert(0, "condition", condition)
        if not tables:
            raise MembraneError(f"The replicas' profiles of {name} are unlike: analyze them alike.")
        return pd.concat(tables, ignore_index=True)

    def pooled_tables(self, name: str) -> dict[str, pd.DataFrame]:
        check_choice("name", name, self.names)
        found: dict[str, list[pd.DataFrame]] = {}
        for condition, replicas in self.conditions.items():
            if cls := _class_of(replicas, name):
                for title, table in cls._pooled_tables(EachReplica(replicas, name)).items():
                    table.insert(0, "condition", condition)
                    found.setdefault(title, []).append(table)
        return {title: pd.concat(own, ignore_index=True) for title, own in found.items()}

    # What the reader should know

    def methods(self) -> Methods:
        cells = (self.cells(each.name, (), each.key)[1] for each in self.headlines())
        has_rates = any(np.isfinite(cell.pooled.events) for own in cells for cell in own.values())
        accounts = {name: [run.account for run in own] for name, own in self.conditions.items()}
        return study_methods(accounts, has_rates)

    def input_notices(self) -> list[str]:
        """On runs that are not independent, were analyzed differently, or lie upside down."""
        settings = {
            run.name: {name: each.settings for name, each in run.analyses.items()}
            for run in self._runs
        }
        turned = [run.name for run in self._runs if run.is_upside_down]
        dependent = [*self._copies(), *self._shared_runs()]
        return [*dependent, *checks.unlike_settings(settings), *orientation.notice(turned)]

    def _copies(self) -> Iterator[str]:
        for condition, replicas in self.conditions.items():
            pairs = [each for name in self.names for each in checks.copies_among(replicas, name)]
            if pairs:
                names = listed(list(dict.fromkeys(run.name for each in pairs for run in each[:2])))
                fault = "are identical" if any(each[2] for each in pairs) else "share a trajectory"
                yield (
                    f"{names} {fault}, so the errors of {condition} are too small and not "
                    "reliable: give independent runs."
                )

    def _shared_runs(self) -> Iterator[str]:
        owners: dict[tuple[str, ...], dict[str, Replica]] = {}
        for condition, replicas in self.conditions.items():
            for run in replicas:
                if digests := tuple(each.digest for each in run.analyses.values() if each.digest):
                    owners.setdefault(digests, {}).setdefault(condition, run)
        shared = {tuple(own): own for own in reversed(owners.values()) if len(own) > 1}
        for conditions, own in shared.items():
            yield (
                f"{listed(list(conditions))} have a run in common ({own[conditions[0]].name}), so "
                "their differences are not those of independent runs."
            )

    def notices(self) -> list[str]:
        return [*self.input_notices(), *self.doubts(), *self.unlike_bases()]

    def doubts(self) -> list[str]:
        """On the main table's values."""
        doubts: dict[tuple[str, str], list[str]] = {}
        for each in self.headlines():
            for (condition, _), cell in self.cells(each.name, (), each.key)[1].items():
                for doubt in cell.doubts:
                    doubts.setdefault((condition, doubt), []).append(each.label)
        return [
            f"{condition}, {listed(list(dict.fromkeys(labels)))}: {doubt}."
            for (condition, doubt), labels in doubts.items()
        ]

    def unlike_bases(self, names: Sequence[str] | None = None) -> list[str]:
        """A line for each analysis whose quantities are not of one kind in all runs."""
        lines = {}
        for each in self.quantities(names):
            kinds: dict[tuple[str, str], list[str]] = {}
            for run in self._runs:
                if (values := run.values.get(each.name, {}).get(each.key)) and values.groups:
                    kinds.setdefault(values.kind, []).append(run.name)
            if len(kinds) > 1 and each.name not in lines:
                parts = (
                    f"{basis or label} in {listed(own)}" for (label, basis), own in kinds.items()
                )
                lines[each.name] = (
                    f"{each.name} measures unlike things ({'; '.join(parts)}), "
                    "which are neither pooled nor subtracted."
                )
        return list(lines.values())


def _class_of(replicas: Sequence[Replica], name: str) -> Any:
    """None unless all that have the analysis have it of one class."""
    classes = {run.analyses[name].cls for run in replicas if name in run.analyses}
    return classes.pop() if len(classes) == 1 else None


def _chosen(found: Sequence[Any], key: str | None) -> Any:
    """By its key or its label. By default the first."""
    if key is not None and all(key != each.label for each in found):
        check_choice("quantity", key, [each.key for each in found])
    return next(each for each in found if key in (None, each.key, each.label))


def _row(cell: Cell) -> tuple:
    return *cell.pooled[:5], cell.is_reliable, cell.note


def _by_group(cells: dict[tuple[str, Labels], Cell]) -> list[tuple[tuple[str, Labels], Cell]]:
    groups = list(dict.fromkeys(labels for _, labels in cells))
    return sorted(cells.items(), key=lambda item: groups.index(item[0][1]))
