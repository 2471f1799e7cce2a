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
    records = [(*key, *(row[name] for name in columns)) for key, row in rows.items()]
    kinds = {name: bool if name == "reliable" else float for name in columns}
    table = pd.DataFrame(records, columns=names + columns).astype(kinds).assign(**constants)
    table = table[sorted(table.columns, key=TRUST.__contains__)]
    return table.set_index(names) if names else table


def series_table(times: np.ndarray, series: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(series, index=pd.Index(times, name="time"))
