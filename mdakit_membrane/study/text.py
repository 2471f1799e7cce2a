"""One pooled value as text, for the page, the LaTeX table and the terminal."""

import math
from collections.abc import Mapping
from typing import Any

UPPER_BOUND = "upper bound"
KEY = (
    "± is the standard error between replicas, or that of the run if there is only one. * marks a "
    "value that is not reliable: it has fewer than three replicas, or one of them is in doubt. "
    "< is an upper bound (95 %), where no event was seen."
)
_MOST_DIGITS = 5
_PLAIN_POWERS = range(-4, 6)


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
    elif math.isfinite(sem := row.get(error, math.nan)):
        text = " ± ".join(rounded_alike([row[column], sem], sem))
    else:
        text = number_text(row[column])
    return text if row.get("reliable", True) else f"{text}*"


def number_text(value: float, digits: int = 4) -> str:
    """With that many significant digits."""
    return rounded_alike([value], abs(value) * 10.0 ** (2 - digits))[0]


def rounded_alike(values: list[float], error: float) -> list[str]:
    """All to the second digit of ``error``, but to no more than five digits of the largest."""
    largest = max(map(abs, values))
    if largest == 0:
        return ["0"] * len(values)
    power = _power(largest)
    last = max(_power(error) - 1, power + 1 - _MOST_DIGITS) if error > 0 else power - 3
    if power in _PLAIN_POWERS:
        return [f"{round(value, -last) + 0.0:.{max(0, -last)}f}" for value in values]
    return [f"{value / 10.0**power:.{max(0, power - last)}f}e{power}" for value in values]


def _power(value: float) -> int:
    """Of its first digit, once it is rounded to two."""
    return int(f"{value:.1e}".partition("e")[2])
