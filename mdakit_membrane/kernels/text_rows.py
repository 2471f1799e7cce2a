"""Rows of numbers and labels as the bytes of a text file."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, signed, unsigned

NAN, INFINITY, MINUS_INFINITY = range(3)
"""The first labels stand for these numbers."""
LONGEST_NUMBER = 24
"""In bytes, with up to 15 digits."""

_LOWEST_POWER = -324
_POWERS = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 310)])
_PAIRS = np.array([list(b"%02d" % pair) for pair in range(100)], np.uint8)
_ZERO, _POINT, _MINUS, _PLUS, _E, _NEWLINE = b"0.-+e\n"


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
