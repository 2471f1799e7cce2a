"""Results as tables, and their units."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .lazy import pd

TRUST = ("n_independent", "reliable")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_POWER_OF_LENGTH = re.compile("Å([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]*)")


def pretty_unit(unit: str) -> str:
    """As in Å² for Å^2, and Å⁻¹ for 1/Å."""
    unit = re.sub(r"^1/(\w+)(?:\^(\d))?$", lambda found: f"{found[1]}^-{found[2] or 1}", unit)
    return re.sub(r"\^(-?\d+)", lambda found: found[1].translate(_RAISED), unit)


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({pretty_unit(unit)})" if unit else label


def in_nanometers(unit: str) -> tuple[float, str]:
    """What to divide by, and the unit then. Only a plain power of Å is converted."""
    if not (found := _POWER_OF_LENGTH.fullmatch(pretty_unit(unit))):
        return 1, unit
    power = found[1].translate({raised: plain for plain, raised in _RAISED.items()})
    return 10.0 ** int(power or 1), f"nm{found[1]}"


class Quantity(NamedTuple):
    column: str
    label: str
    unit: str = ""

    def axis_label(self) -> str:
        return with_unit(self.label, self.unit)


def summary_table(
    rows: Mapping[Any, Mapping[str, Any]], index: str | Sequence[str], **constants: str
) -> pd.DataFrame:
    """The columns that say how far a row can be trusted come last."""
    names = [index] if isinstance(index, str) else list(index)
    columns = list(next(iter(rows.values()), ["mean", "sem", "std", "count", *TRUST]))
    values: dict[str, Any] = {
        name: np.array([row[name] for row in rows.values()], bool if name == "reliable" else float)
        for name in columns
    }
    values |= constants
    ordered = {name: values[name] for name in sorted(values, key=TRUST.__contains__)}
    return pd.DataFrame(ordered, _index_of(list(rows), names))


def _index_of(keys: list[tuple], names: list[str]) -> pd.Index:
    """As ``set_index`` would make it, which takes many times as long. A study makes thousands."""
    if not names:
        return pd.RangeIndex(len(keys))
    labels = [[key[place] for key in keys] for place in range(len(names))]
    if len(names) == 1:
        return pd.Index(labels[0], name=names[0])
    levels = [sorted(set(each)) for each in labels]
    places = [{label: code for code, label in enumerate(level)} for level in levels]
    codes = [[own[label] for label in each] for own, each in zip(places, labels, strict=True)]
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def series_table(times: np.ndarray, series: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(series, index=pd.Index(times, name="time"))
