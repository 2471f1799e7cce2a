"""What is wrong with a study's file, gathered so that it can be mended in one go."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mdakit_membrane.errors import MembraneError, counted
from mdakit_membrane.output.presentation import listed

_HEADER = re.compile(r"\s*\[\[\s*condition\s*\]\]")
_KEY = re.compile(r"""\s*(?:\[+\s*(?:condition\.)?["']?([\w-]+)|["']?([\w-]+)["']?\s*[=.])""")


class Place(NamedTuple):
    number: int | None = None
    """Of the condition, from 0. None at the top of the file."""
    name: str | None = None
    key: str | None = None

    def at(self, key: str) -> "Place":
        return self._replace(key=key)


class Faults:
    def __init__(self, path: Path, text: str) -> None:
        self._path, self._lines = path, _lines_of_keys(text)
        self._found: dict[tuple[Place, str], list[str]] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: Place, message: str, run: str | None = None) -> None:
        """The runs that have one fault in common share a line."""
        runs = self._found.setdefault((place, " ".join(message.split())), [])
        if run is not None:
            runs.append(run)

    @contextmanager
    def caught(self, place: Place, run: str | None = None) -> Iterator[None]:
        try:
            yield
        except (MembraneError, OSError) as error:
            self.add(place, str(error), run)

    def raise_any(self) -> None:
        if self._found:
            in_order = sorted(self._found, key=lambda each: self._line(each[0]))
            lines = [f"{self._where(*each)}: {each[1]}" for each in in_order]
            if len(lines) > 1:
                lines.insert(0, f"The study has {counted(len(lines), 'fault')}, and no run began.")
            raise MembraneError("\n".join(lines))

    def _line(self, place: Place) -> int:
        """That of the key, or else of its condition. 0 if it is not known."""
        key = place.key and place.key.replace("-", "_")
        return self._lines.get((place.number, key), self._lines.get((place.number, None), 0))

    def _where(self, place: Place, message: str) -> str:
        parts = [f"{self._path}:{line}" if (line := self._line(place)) else str(self._path)]
        if place.number is not None:
            parts.append(f"condition {place.name or place.number + 1!r}")
        if place.key is not None:
            parts.append(f"key {place.key!r}")
        if runs := self._found[place, message]:
            parts.append(f"run{'s' * (len(runs) > 1)} {listed(runs)}")
        return ", ".join(parts)


def _lines_of_keys(text: str) -> dict[tuple[int | None, str | None], int]:
    """By the condition's number and the key, or None for its header. `tomllib` keeps no lines."""
    lines: dict[tuple[int | None, str | None], int] = {}
    condition: int | None = None
    for number, line in enumerate(text.split("\n"), 1):
        if _HEADER.match(line):
            condition = 0 if condition is None else condition + 1
            lines[condition, None] = number
        elif found := _KEY.match(line):
            key = (found[1] or found[2]).replace("-", "_")
            lines.setdefault((condition, key), number)
            if found[1] and "condition." not in line:  # any other table is at the top
                lines.setdefault((None, key), number)
    return lines
