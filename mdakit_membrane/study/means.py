"""One quantity of each condition: its replicas' values, pooled, and what speaks against them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.statistics import replicas as statistics
from mdakit_membrane.output.statistics.groups import By
from mdakit_membrane.output.statistics.replicas import Difference, Pooled

from .conditions import copies_among
from .replica import Labels, Replica, Value
from .text import UPPER_BOUND

LONE = "one replica, so the error is that run's own"
NO_SUCH_GROUP = "not in this condition"


class Cell(NamedTuple):
    """One group's value in one condition."""

    pooled: Pooled = Pooled()
    values: Sequence[tuple[str, Value]] = ()
    """Each replica's, with its name."""
    kind: tuple[str, str] = ("", "")
    """The label and the basis."""
    is_reliable: bool = False
    remarks: Sequence[str] = ()
    """Why there is no value, or what kind of value it is."""
    doubts: Sequence[str] = ()
    """Why it may be wrong."""

    @property
    def note(self) -> str:
        return "; ".join([*self.remarks, *self.doubts])

    def less(self, base: "Cell", reference: str) -> tuple[Difference, str]:
        """The difference from ``base``, the value of the condition ``reference``, with a note."""
        if not self.values:
            return Difference(), self.note
        if not base.values:
            return Difference(), f"{reference} has no value"
        if self.kind != base.kind:
            own, other = (each.kind[1] or each.kind[0] for each in (self, base))
            return Difference(), f"unlike quantities: {own} against {other}"
        is_lone = 1 in (len(self.values), len(base.values))
        notes = [*([LONE] if is_lone else []), *self.doubts, *base.doubts]
        return statistics.difference(self.pooled, base.pooled), "; ".join(dict.fromkeys(notes))


def grouping_for(name: str, by: By, groupings: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The labels asked for, and then those without which the quantity does not exist."""
    asked = (by,) if isinstance(by, str) else tuple(dict.fromkeys(by))
    for grouping in groupings:
        if set(asked) <= set(grouping):
            return (*asked, *(label for label in grouping if label not in asked))
    if not asked or not groupings:
        return asked
    known = ", ".join(repr(each[0] if len(each) == 1 else each) for each in groupings)
    raise MembraneError(f"{name} does not come by {' and '.join(map(str, asked))}: use by={known}.")


def cells_of(
    conditions: Mapping[str, Sequence[Replica]], name: str, key: str, by: tuple[str, ...]
) -> dict[tuple[str, Labels], Cell]:
    """Every condition gets every group for which some run has a value."""
    found = {
        condition: [_values_of(run, name, key, by) for run in replicas]
        for condition, replicas in conditions.items()
    }
    groups = dict.fromkeys(labels for own in found.values() for run in own for labels in run)
    cells = {}
    for condition, replicas in conditions.items():
        has_copies = bool(copies_among(replicas, name))
        for labels in groups or [("all",) * len(by)]:
            own = zip(replicas, found[condition], strict=True)
            values = {run: each[labels] for run, each in own if labels in each}
            if values:
                cells[condition, labels] = _pooled(replicas, values, name, key, has_copies)
            else:
                why = NO_SUCH_GROUP if any(found[condition]) else _why_absent(replicas, name, key)
                cells[condition, labels] = Cell(remarks=[why])
    return cells


def _values_of(run: Replica, name: str, key: str, by: tuple[str, ...]) -> dict[Labels, Value]:
    """With the labels in the order of ``by``."""
    values = run.values.get(name, {}).get(key)
    for grouping, groups in values.groups.items() if values else ():
        if sorted(grouping) == sorted(by):
            places = [grouping.index(label) for label in by]
            return {
                tuple(labels[place] for place in places): value
                for labels, value in groups.items()
                if np.isfinite(value.mean)
            }
    return {}


def _why_absent(replicas: Sequence[Replica], name: str, key: str) -> str:
    if not any(name in run.analyses for run in replicas):
        return next(
            filter(None, (run.skipped.get(name) for run in replicas)), f"{name} was not run"
        )
    stated = [run.values[name][key] for run in replicas if key in run.values.get(name, {})]
    return next(filter(None, (each.about.why_absent for each in stated)), "no run has a value")


def _pooled(
    replicas: Sequence[Replica], values: dict[Replica, Value], name: str, key: str, has_copies: bool
) -> Cell:
    kinds = {run.values[name][key].kind for run in values}
    if len(kinds) > 1:
        return Cell(remarks=["its replicas measure unlike things"])
    means, sems, n_independent, _, events, exposures = np.array(list(values.values()), float).T
    is_rate = np.isfinite(events).all() and np.all(exposures > 0)
    if is_rate:
        pooled = statistics.pooled_rate(events, exposures)
    else:
        pooled = statistics.pooled_mean(means, sems, n_independent)
    remarks, doubts = [], []
    if is_rate and not pooled.events:
        remarks.append(UPPER_BOUND)
    elif len(values) == 1:
        remarks.append(LONE)
    if len(values) < len(replicas):
        lacking = [run.name for run in replicas if run not in values]
        doubts.append(f"no value from {listed(lacking)}")
    if pooled.excess > 1:
        doubts.append(
            "the replicas disagree far more than their own errors allow, so the runs have not converged"
        )
    doubts += filter(None, dict.fromkeys(run.values[name][key].about.doubt for run in values))
    distrusted = [run.name for run in values if run.is_distrusted(name, key)]
    if distrusted:
        doubts.append(f"not reliable, as a warning on {listed(distrusted)} says")
    is_reliable = len(values) >= statistics.FEWEST_REPLICAS and not (distrusted or has_copies)
    named = [(run.name, value) for run, value in values.items()]
    return Cell(pooled, named, kinds.pop(), is_reliable, remarks, doubts)
