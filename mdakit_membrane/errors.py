"""The package's error and warning types."""

import sys
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

_INNER = (f"{__package__}.", "contextlib", "functools")


class MembraneError(ValueError):
    """Input that cannot be analyzed. The message is one line: the cause, then the fix."""


class MembraneWarning(UserWarning):
    """Something that the reader of the results should know, such as why values are NaN."""


def warn(message: str) -> None:
    """A ``MembraneWarning`` that points at the user's own line."""
    level, caller = 1, sys._getframe()
    while caller.f_back and caller.f_globals.get("__name__", "").startswith(_INNER):
        level, caller = level + 1, caller.f_back
    warnings.warn(message, MembraneWarning, stacklevel=level)


def check_choice(name: str, value: object, choices: Sequence[str], also: str = "") -> None:
    """Refuse an argument that is none of ``choices``. ``also`` describes another form it takes."""
    if not isinstance(value, str) or value not in choices:
        *first, last = [repr(choice) for choice in choices] + [also] * bool(also)
        raise MembraneError(f"{name}={value!r} is not known: use {', '.join(first)} or {last}.")


def check_length(name: str, value: object, may_be_zero: bool = False) -> float:
    length = float(value) if isinstance(value, Real) else -1.0
    if not (0 < length < float("inf") or (may_be_zero and length == 0)):
        raise MembraneError(f"{name}={value!r} is no length: give a positive number of Å.")
    return length


def check_count(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise MembraneError(
            f"{name}={value!r} is no count: give a whole number of {least} or more."
        )
    return int(value)


def name_frames(numbers: Any) -> str:
    """As in "frame 3" or "7 frames (3, 4, 9, ...)"."""
    if len(numbers) == 1:
        return f"frame {numbers[0]}"
    return (
        f"{len(numbers)} frames ({', '.join(map(str, numbers[:3]))}{', ...' * (len(numbers) > 3)})"
    )
