"""Words that the tables and the methods texts of several analyses share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .lazy import pd
from .number_text import number_text, rounded_alike
from .presentation import with_error


def joined(items: Iterable[str]) -> str:
    """As "a, b and c", however many."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def marked(texts: Iterable[str], is_reliable: Iterable[bool]) -> list[str]:
    """With ``*`` after each value that is not reliable."""
    pairs = zip(texts, is_reliable, strict=True)
    return [f"{text}*" if text and not is_sound else text for text, is_sound in pairs]


def with_error_or_mark(table: pd.DataFrame) -> pd.Series:
    """As `with_error`, but a value that has no error is marked too if it is not reliable."""
    texts = marked(with_error(table), table["reliable"] | table["sem"].notna())
    return pd.Series(texts, table.index, object)


def with_interval(value: float, low: float, high: float) -> str:
    """As "2.52 (1.84 to 3.54)". The lower side sets the digits, as a Poisson interval is lopsided."""
    return "{} ({} to {})".format(*rounded_alike([value, low, high], value - low))


def rate_texts(table: pd.DataFrame) -> list[str]:
    """Each row's rate with its interval, or its upper bound if it has no ``events``."""
    texts = []
    for row in table.itertuples():
        if not np.isfinite(row.mean):
            texts.append("")
        elif row.events:
            texts.append(with_interval(row.mean, row.low, row.high))
        else:
            texts.append(f"< {number_text(row.high, 2)}")
    return marked(texts, table["reliable"])


def plain(value: float, digits: int = 4) -> str:
    """With at most that many significant digits, and with no power of ten or trailing zero."""
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")
