"""The values that a plot shows but its artists do not hold, such as those behind a map's colors."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import pd


@dataclass
class Notes:
    """What plots tell of the values that cannot be read from their artists, by Axes."""

    tables: dict[Any, list[pd.DataFrame]] = field(default_factory=dict)


_NOTES: ContextVar[Notes | None] = ContextVar("notes", default=None)


@contextmanager
def taking_notes() -> Iterator[Notes]:
    token = _NOTES.set(notes := Notes())
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def note_values(ax: Any, make: Callable[[], pd.DataFrame]) -> None:
    """Give the rows of this panel in the figure's table, in the units that it is being drawn in.

    Of the columns, ``x``, ``y``, ``z`` and ``value`` follow a change of units, also with ``_low``,
    ``_high`` or ``_error``. ``make`` is called only if a table is to be written.
    """
    if notes := _NOTES.get():
        notes.tables.setdefault(ax, []).append(make())


def note_factors(ax: Any, factors: Mapping[str, float]) -> None:
    notes = _NOTES.get()
    for table in notes.tables.get(ax, ()) if notes else ():
        for column in table:
            name = column.removesuffix("_low").removesuffix("_high").removesuffix("_error")
            if factors.get(name, 1) != 1:
                table[column] = np.asarray(table[column], float) * factors[name]
