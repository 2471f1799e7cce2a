"""The package's error and warning types."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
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
        *first, last = filter(None, [*map(repr, choices), also]) if choices else ["none"]
        right = f"{', '.join(first)} or {last}" if first else last
        raise MembraneError(
            f"{name}={value!r} is not known: use {right}.{nearest_hint(value, choices)}"
        )


def nearest_hint(wrong: object, right: Iterable[str]) -> str:
    """A sentence to end a message with, if one of the right names is near."""
    by_lower = {name.lower(): name for name in right}
    near = difflib.get_close_matches(str(wrong).lower(), by_lower, 1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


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
    more = ", ..." if len(numbers) > 3 else ""
    return f"{len(numbers)} frames ({', '.join(map(str, numbers[:3]))}{more})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


@contextmanager
def unless_damaged(name: str) -> Iterator[None]:
    """For reading a file of results, whose faults come out as errors of many kinds."""
    try:
        yield
    except MembraneError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        cause = " ".join(str(error).split())[:160]
        raise MembraneError(
            f"{name} is cut off, damaged or no file of results ({cause}): "
            "copy it again, or repeat the run."
        ) from error
