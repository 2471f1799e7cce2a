"""The package's error and warning types."""

from collections.abc import Sequence


class MembraneError(ValueError):
    """Input that cannot be analyzed. The message is one line: the cause, then the fix."""


class MembraneWarning(UserWarning):
    """Something that the reader of the results should know, such as why values are NaN."""


def check_choice(name: str, value: object, choices: Sequence[str], also: str = "") -> None:
    """Refuse an argument that is none of ``choices``. ``also`` describes another form it takes."""
    if not isinstance(value, str) or value not in choices:
        *first, last = [repr(choice) for choice in choices] + [also] * bool(also)
        raise MembraneError(f"{name}={value!r} is not known: use {', '.join(first)} or {last}.")
