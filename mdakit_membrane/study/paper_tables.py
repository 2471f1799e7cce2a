"""The tables that a study saves and shows: its values as text, its differences, and its remarks."""

from collections.abc import Iterator, Sequence

import pandas as pd

from .means import LONE, NO_SUCH_GROUP
from .plots.choices import group_text
from .pool import DIFFERENCES, Measured, Pool
from .text import UPPER_BOUND, value_text

Shown = tuple[Measured, tuple[str, ...]]
"""A quantity, and the labels by which it is shown."""


def main_quantities(pool: Pool) -> list[Shown]:
    return [(each, ()) for each in pool.headlines()]


def other_quantities(pool: Pool) -> list[Shown]:
    """What the main table leaves out: the other quantities, and every one by species."""
    main, shown = pool.headlines(), list[Shown]()
    for each in pool.quantities():
        if each not in main:
            shown.append((each, ()))
        if ("species",) in each.groupings[1:] and len(each.groupings[0]) == 0:
            shown.append((each, ("species",)))
    return shown


def _title(pool: Pool, quantity: Measured) -> str:
    """Its label, and its analysis if another has that label too."""
    is_shared = sum(each.label == quantity.label for each in pool.quantities()) > 1
    return f"{quantity.label}, {quantity.name}" if is_shared else quantity.label


def _row_name(title: str, group: Sequence[object]) -> str:
    return f"{title}, {group_text(group)}" if group else title


def _rows(pool: Pool, shown: Sequence[Shown]) -> Iterator[tuple[str, dict]]:
    for quantity, by in shown:
        labels, cells = pool.cells(quantity.name, by, quantity.key)
        rows = pool.summary(quantity.name, by, quantity.key).to_dict("records")
        for cell, row in zip(cells.values(), rows, strict=True):
            is_usual = cell.kind[0] in ("", quantity.label)  # or it is by another rule, say
            title = _title(pool, quantity) if is_usual else cell.kind[0]
            yield pool.shown(_row_name(title, [row[each] for each in labels])), row


def value_texts(pool: Pool, shown: Sequence[Shown]) -> pd.DataFrame:
    """A row for each quantity and group, and a column for each condition. Empty without a value."""
    texts: dict[str, dict[str, str]] = {}
    for name, row in _rows(pool, shown):
        texts.setdefault(name, {})[row["condition"]] = value_text(row)
    rows = [[own.get(each, "") for each in pool.conditions] for own in texts.values()]
    return pd.DataFrame(rows, list(texts), list(pool.conditions), dtype=object)


def remarks(pool: Pool, shown: Sequence[Shown]) -> list[tuple[str, str, str]]:
    """Why a value is missing: the condition, its quantities and the cause."""
    found: dict[tuple[str, str], dict[str, None]] = {}
    for quantity, by in shown:
        title = _title(pool, quantity)
        for (condition, labels), cell in pool.cells(quantity.name, by, quantity.key)[1].items():
            for remark in cell.remarks:
                if remark not in (UPPER_BOUND, LONE):
                    name = _row_name(title, labels if remark == NO_SUCH_GROUP else ())
                    found.setdefault((condition, remark), {})[name] = None
    rows = [(condition, "; ".join(names), why) for (condition, why), names in found.items()]
    rows.sort(key=lambda row: list(pool.conditions).index(row[0]))
    return rows + [(name, "all", "each of its runs failed") for name in pool.lost_conditions]


def differences(pool: Pool) -> pd.DataFrame:
    """From the first condition, for the main table. The p-values are adjusted for each quantity."""
    reference, rows = next(iter(pool.conditions)), []
    for each in pool.headlines():
        labels = pool.cells(each.name, (), each.key)[0]
        groups: dict[str, list[list]] = {}
        for row in pool.differences(each.name, (), None, each.key).to_dict("records"):
            group = group_text([row[label] for label in labels]) or "all"
            numbers = [row[column] for column in DIFFERENCES]
            names = [each.name, each.label, group, row["condition"], reference]
            groups.setdefault(group, []).append([*names, *numbers])
        rows += [row for own in groups.values() for row in own]
    names = ["analysis", "quantity", "group", "condition", "reference", *DIFFERENCES]
    return pd.DataFrame(rows, columns=names)
