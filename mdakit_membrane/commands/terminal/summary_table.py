"""``summary.csv``: all means of all analyses, in one table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.report.headlines import name_and_unit
from mdakit_membrane.report.overview import Overview

NAME = "summary.csv"
_LABELS = ("species", "leaflet")
_VALUES = ("mean", "sem", "n_independent", "reliable")
_COLUMNS = ["analysis", "quantity", "unit", *_LABELS, "group", *_VALUES]
_OF_ALL = dict.fromkeys((*_LABELS, "group"), "all")


def all_means(overview: Overview, earlier: Path) -> pd.DataFrame:
    """A user's class that is not imported keeps the rows that it has in the file ``earlier``."""
    rows: list[dict[str, Any]] = []
    for name, page in overview.pooled_pages.items():
        analysis = overview.named[name]
        is_imported = type(analysis).__name__ == analysis.about.class_name
        own = [] if is_imported else _earlier_rows(earlier, name)
        for row in own or _rows(page):
            trust = {"reliable": False} if analysis.about.is_distrusted else {}
            rows.append(_OF_ALL | row | trust | {"analysis": name})
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(page: Presentation) -> Iterator[dict[str, Any]]:
    for estimate in page.estimates.values():
        quantity, unit = name_and_unit(estimate.label)
        trust = {"reliable": False} if estimate.is_distrusted else {}
        for by, table in estimate.tables.items():
            for row in table.to_dict("records"):
                group = ", ".join(f"{label}: {row[label]}" for label in by if label not in _LABELS)
                yield row | trust | {"quantity": quantity, "unit": unit, "group": group or "all"}
    for label in dict.fromkeys(label for label, _ in page.means):
        own = {group: row for (other, group), row in page.means.items() if other == label}
        if not _is_an_estimate(label, [row["mean"] for row in own.values()], page):
            quantity, unit = name_and_unit(label)
            for group, row in own.items():
                yield {**row, "quantity": quantity, "unit": unit, "group": group}


def _is_an_estimate(label: str, means: list[float], page: Presentation) -> bool:
    """Whether one of the estimates is this quantity, also in another unit or under another label."""
    for estimate in page.estimates.values():
        theirs = {mean for table in estimate.tables.values() for mean in table["mean"]}
        is_named = label in (estimate.label, *(estimate.in_print or ()))
        if is_named or all(mean in theirs or pd.isna(mean) for mean in means):
            return True
    return False


def _earlier_rows(path: Path, name: str) -> list[dict[str, Any]]:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, usecols=_COLUMNS)
    except (OSError, ValueError):
        return []
    table = table.assign(**{key: pd.to_numeric(table[key], "coerce") for key in _VALUES[:-1]})
    return table[table["analysis"] == name].to_dict("records")
