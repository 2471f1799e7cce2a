"""Numbers as text, with the digits that their errors justify."""

import math
from collections.abc import Sequence

import numpy as np

from .tables import pretty_unit

_MOST_DIGITS = 5
_PLAIN_POWERS = range(-4, 6)
_SMALLER, _LARGER = 5.0, 30.0
"""A row gets decimals of its own if its error is this many times smaller or larger than the usual."""


def number_text(value: float, digits: int = 4) -> str:
    """With that many significant digits."""
    return rounded_alike([value], abs(value) * 10.0 ** (2 - digits))[0]


def rounded_alike(values: list[float], error: float) -> list[str]:
    """All to the second digit of ``error``, but to no more than five digits of the largest."""
    texts, factor = _with_factor(values, error, max(map(abs, values)))
    return [text + factor for text in texts]


def plus_minus(value: float, error: float) -> str:
    """As ``63.21 ± 0.14``, or ``(-3.1 ± 2.0)×10⁻⁷``. A NaN error is left out."""
    return column_texts([value], [error])[0]


def column_texts(values: Sequence[float], errors: Sequence[float]) -> list[str]:
    """`plus_minus` for a table's column, whose rows get the same decimals unless they are unlike.

    A value that is not finite is empty.
    """
    sizes, spreads = np.abs(np.asarray(values, float)), np.asarray(errors, float)
    is_known = np.isfinite(sizes)
    has_error = is_known & (spreads > 1e-9 * sizes) & np.isfinite(spreads)
    steps = np.where(has_error, spreads, sizes / 100)  # four digits where no error tells
    telling = steps[has_error] if has_error.any() else steps[is_known & (sizes > 0)]
    usual = float(np.median(telling)) if len(telling) else 0.0
    is_alike = is_known & (steps < _LARGER * usual) & (~has_error | (_SMALLER * steps > usual))
    largest = float(np.fmax(sizes, spreads)[is_alike].max(initial=0))
    texts = []
    for row, (value, error) in enumerate(zip(values, errors, strict=True)):
        numbers = [value, error] if math.isfinite(error) else [value]
        if not is_known[row]:
            texts.append("")
            continue
        scale = (usual, largest) if is_alike[row] else (steps[row], max(map(abs, numbers)))
        parts, factor = _with_factor(numbers, *scale)
        text = " ± ".join(parts)
        texts.append(f"({text}){factor}" if factor and len(parts) > 1 else text + factor)
    return texts


def _with_factor(values: list[float], error: float, largest: float) -> tuple[list[str], str]:
    """The values' digits, and the power of ten that they share if they are very small or large."""
    if largest == 0:
        return ["0"] * len(values), ""
    power = _power(largest)
    last = max(_power(error) - 1, power + 1 - _MOST_DIGITS) if error > 0 else power - 3
    shift = 0 if power in _PLAIN_POWERS else power
    decimals = max(0, shift - last)
    texts = [f"{round(value / 10.0**shift, shift - last) + 0.0:.{decimals}f}" for value in values]
    return texts, pretty_unit(f"×10^{shift}") if shift else ""


def _power(value: float) -> int:
    """Of its first digit, once it is rounded to two."""
    return int(f"{value:.1e}".partition("e")[2])
