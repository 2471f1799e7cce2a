"""Rows of numbers and labels as the bytes of a text file."""

import math

import numpy as np

from mdakit_membrane.kernels.jit import kernel, leaf, signed, unsigned

NAN, INFINITY, MINUS_INFINITY = range(3)
"""The first labels stand for these numbers."""
LONGEST_NUMBER = 24
"""In bytes, with up to 15 digits."""

_LOWEST_POWER = -170
_POWERS = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 171)])
_ZERO, _POINT, _MINUS, _PLUS, _E, _NEWLINE = b"0.-+e\n"


@leaf
def _put_digits(out: np.ndarray, at: int, number: int, count: int, n_whole: int) -> int:
    """The last ``count`` digits, with a point after ``n_whole`` of them if more follow."""
    rest, ten = unsigned(number), unsigned(10)
    out[unsigned(at + n_whole)] = _POINT
    for place in range(count - 1, -1, -1):
        out[unsigned(at + place + (place >= n_whole))] = unsigned(_ZERO) + rest % ten
        rest //= ten
    return at + count + (count > n_whole)


@leaf
def _put_number(out: np.ndarray, at: int, size: float, digits: int) -> int:
    """A finite number that is not negative, as ``%g`` has it. Gives the place after it.

    It is scaled in floating point, so one within a rounding error of a tie may go either way.
    """
    if size < _POWERS[digits - _LOWEST_POWER] and size == signed(size):
        count = 1
        while size >= _POWERS[unsigned(count - _LOWEST_POWER)]:
            count += 1
        return _put_digits(out, at, signed(size), count, count)
    exponent = math.floor(math.log10(size))
    shift = digits - 1 - exponent  # in two halves, as a single factor could overflow
    scaled = (
        size * _POWERS[shift // 2 - _LOWEST_POWER] * _POWERS[shift - shift // 2 - _LOWEST_POWER]
    )
    number, count = signed(np.rint(scaled)), digits
    if number >= _POWERS[digits - _LOWEST_POWER]:
        number, exponent = number // 10, exponent + 1
    is_plain = -4 <= exponent < digits
    n_whole = max(1, exponent + 1) if is_plain else 1
    if is_plain and exponent < 0:
        count -= exponent
    while count > n_whole and number % 10 == 0:
        number, count = number // 10, count - 1
    at = _put_digits(out, at, number, count, n_whole)
    if is_plain:
        return at
    out[at], out[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
    count = 2 + (abs(exponent) > 99)
    return _put_digits(out, at + 2, abs(exponent), count, count)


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
