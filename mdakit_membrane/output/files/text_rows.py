"""Long tables as text, far faster than Python formats numbers."""

import math
from collections.abc import Iterable, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, signed, unsigned

_ROWS_AT_ONCE = 8192
NAN, INFINITY, MINUS_INFINITY = range(3)
"""The first labels stand for these numbers."""
LONGEST_NUMBER = 24
"""In bytes, with up to 15 digits."""

_LOWEST_POWER = -324
_POWERS = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 310)])
_PAIRS = np.array([list(b"%02d" % pair) for pair in range(100)], np.uint8)
_ZERO, _POINT, _MINUS, _PLUS, _E, _NEWLINE = b"0.-+e\n"


class Coded(NamedTuple):
    """A column with few distinct values."""

    values: Any
    codes: np.ndarray
    """Each row's index into them."""


def write_rows(
    file: IO[bytes], columns: Iterable[np.ndarray | Coded], separator: str, digits: int, nan: str
) -> None:
    """Write columns as lines of text, with up to ``digits`` significant digits.

    The values of a `Coded` column are its texts.
    """
    labels, first_labels, numbers, width = [nan.encode(), b"inf", b"-inf"], [], [], 0
    for column in columns:
        own = [text.encode() for text in column.values] if isinstance(column, Coded) else []
        first_labels.append(len(labels) if own else -1)
        numbers.append(column.codes if isinstance(column, Coded) else column)
        labels += own
        width += 1 + max(map(len, own), default=LONGEST_NUMBER)
    table = np.array(first_labels, np.int64), *_joined(labels)
    out = np.empty(_ROWS_AT_ONCE * width + 1, np.uint8)
    for start in range(0, len(numbers[0]) if numbers else 0, _ROWS_AT_ONCE):
        some = np.array([each[start : start + _ROWS_AT_ONCE] for each in numbers], float)
        file.write(out[: put_rows(out, some, *table, ord(separator), digits)].data)


def _joined(labels: Sequence[bytes]) -> tuple[np.ndarray, np.ndarray]:
    return np.frombuffer(b"".join(labels), np.uint8), np.cumsum([0, *map(len, labels)])


@hot_leaf
def _put_digits(out: np.ndarray, at: int, number: int, count: int) -> int:
    """Its last ``count`` digits, two at a time, as each division waits for the one before."""
    rest, hundred, place = unsigned(number), unsigned(100), at + count
    while place - at > 1:
        pair, rest, place = rest % hundred, rest // hundred, place - 2
        out[unsigned(place)], out[unsigned(place + 1)] = _PAIRS[pair, 0], _PAIRS[pair, 1]
    if place > at:
        out[unsigned(at)] = _PAIRS[rest, 1]
    return at + count


@hot_leaf
def _power(exponent: int) -> float:
    return _POWERS[unsigned(exponent - _LOWEST_POWER)]


@hot_leaf
def _put_number(out: np.ndarray, at: int, size: float, digits: int) -> int:
    """A finite number that is not negative, as ``%g`` has it. Gives the place after it.

    It is scaled in floating point, so one within a rounding error of a tie may go either way.
    """
    exponent = signed(0)
    while size >= _power(exponent + 1):
        exponent += 1
    if exponent < digits and size == signed(size):
        return _put_digits(out, at, signed(size), exponent + 1)
    while size < _power(exponent):
        exponent -= 1
    shift = digits - 1 - exponent  # in two halves, as a single factor could overflow
    number = np.rint(size * _power(shift >> 1) * _power(shift - (shift >> 1)))
    if number >= _power(digits):
        number, exponent = _power(digits - 1), exponent + 1
    is_plain = -4 <= exponent < digits
    n_zeros, n_whole = (max(0, -exponent), max(1, exponent + 1)) if is_plain else (0, 1)
    # The digits start one place late, and the whole ones move up to make room for the point.
    end = _put_digits(out, at + 1, signed(number), digits + n_zeros)
    for place in range(unsigned(at), unsigned(at + n_whole)):
        out[place] = out[place + unsigned(1)]
    out[unsigned(at + n_whole)] = _POINT
    while out[unsigned(end - 1)] == _ZERO:
        end -= 1
    end -= out[unsigned(end - 1)] == _POINT
    if is_plain:
        return end
    out[end], out[end + 1] = _E, _MINUS if exponent < 0 else _PLUS
    return _put_digits(out, end + 2, abs(exponent), 2 + (abs(exponent) > 99))


@kernel
def put_rows(
    out: np.ndarray,
    columns: np.ndarray,
    first_labels: np.ndarray,
    letters: np.ndarray,
    bounds: np.ndarray,
    separator: int,
    digits: int,
) -> int:
    """Write (k, n) ``columns`` as n lines into ``out``, which has room. Gives their length.

    Label i is ``letters[bounds[i]:bounds[i + 1]]``. A column holds numbers if its entry in
    ``first_labels`` is negative, and otherwise counts labels from there.
    """
    at = signed(0)
    for row in range(columns.shape[1]):
        for column in range(columns.shape[0]):
            value, label = columns[unsigned(column), unsigned(row)], first_labels[unsigned(column)]
            if label >= 0:
                label += signed(value)
            elif not abs(value) < math.inf:
                label = INFINITY if value > 0 else MINUS_INFINITY if value < 0 else NAN
            if label >= 0:
                for letter in range(unsigned(bounds[label]), unsigned(bounds[label + 1])):
                    out[unsigned(at)] = letters[letter]
                    at += 1
            else:
                out[unsigned(at)] = _MINUS  # which the first digit replaces if there is no sign
                at = _put_number(out, at + (value < 0), abs(value), digits)
            out[unsigned(at)] = separator
            at += 1
        out[unsigned(at - 1)] = _NEWLINE
    return at
