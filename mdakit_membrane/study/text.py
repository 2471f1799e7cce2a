"""One pooled value as text, for the page, the LaTeX table and the terminal."""

import math
from collections.abc import Mapping
from typing import Any

from mdakit_membrane.output.number_text import number_text, plus_minus

UPPER_BOUND = "upper bound"
KEY = (
    "± is the standard error between replicas, or that of the run if there is only one. * marks a "
    "value that is not reliable: it has fewer than three replicas, or one of them is in doubt. "
    "< is an upper bound (95 %), where no event was seen."
)


def is_upper_bound(row: Mapping[Any, Any]) -> bool:
    return UPPER_BOUND in str(row.get("note", "")) and row.get("mean") == 0


def value_text(row: Mapping[Any, Any], column: str = "mean", error: str = "sem") -> str:
    """As ``63.21 ± 0.14``, with ``*`` unless ``reliable``, or ``< 0.37``. Empty without a value.

    A row is an upper bound if its mean is 0 and its ``note`` says so. The bound is its ``high``.
    """
    if not math.isfinite(row[column]):
        return ""
    if column == "mean" and is_upper_bound(row):
        text = f"< {number_text(row['high'], 2)}"
    else:
        text = plus_minus(row[column], row.get(error, math.nan))
    return text if row.get("reliable", True) else f"{text}*"
