"""Reading a study's TOML file."""

import math
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from mdakit_membrane.errors import MembraneError, nearest_hint

from .faults import Faults, Place

_OF_A_CONDITION = ("name", "runs", "variables")
_PATTERNS = ("topology", "trajectory")
_OF_THE_COMMAND = ("workers", "scheduler", "force", "verbose")
_LIKE = 'variables = { "cholesterol (%)" = 20 }'


class Options(Protocol):
    """The options of ``analyze``, by their keys in the file."""

    @property
    def names(self) -> dict[str, str]: ...

    def parse(self, key: str, value: Any) -> Any: ...


@dataclass
class Section:
    """A condition with what it takes from the top of the file, or that top itself."""

    place: Place
    options: dict[str, Any] = field(default_factory=dict)
    """By the names under which ``analyze`` takes them. Its input files are still patterns."""
    places: dict[str, Place] = field(default_factory=dict)
    """Where each option stands, also one whose value was refused."""
    runs: list[str] = field(default_factory=list)
    variables: dict[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.place.name or ""


class StudyFile:
    """It is read to its end whatever is wrong in it, and ``faults`` holds all of that."""

    def __init__(self, path: Path, options: Options) -> None:
        text = _read(path)
        self.faults, self._options = Faults(path, text), options
        content = _parsed(path, text)
        tables = content.pop("condition", [])
        if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
            self.faults.add(
                Place(key="condition"),
                "There is no condition: begin each with the line [[condition]], in double "
                "brackets, and give it a name and runs.",
            )
            tables = []
        top = self._section(Place(), content)
        self.of_the_command = {
            name: top.options.pop(name) for name in _OF_THE_COMMAND if name in top.options
        }
        self.conditions = [self._condition(*each, top) for each in enumerate(tables)]
        self._check_names()
        self._check_variables(tables)

    def _condition(self, number: int, table: dict[str, Any], top: Section) -> Section:
        name = table.get("name")
        name = str(name).strip() if type(name) in (str, int, float) else ""
        place = Place(number, name or None)
        if not name:
            self.faults.add(place.at("name"), 'It has no name: give one, like name = "pure".')
        own = self._section(place, {k: v for k, v in table.items() if k not in _OF_A_CONDITION})
        if "settings" in own.options:  # each sets another option, and the last one counts
            own.options["settings"] = (*top.options.get("settings", ()), *own.options["settings"])
        inherited = {key: value for key, value in top.options.items() if key not in own.places}
        own.options, own.places = inherited | own.options, top.places | own.places
        with self.faults.caught(place.at("runs")):
            own.runs = _patterns(table.get("runs"), 'runs = "chol0_*"')
        own.variables = self._variables(place.at("variables"), table.get("variables", {}))
        return own

    def _section(self, place: Place, table: dict[str, Any]) -> Section:
        section = Section(place)
        for written, value in table.items():
            key = written.replace("-", "_")
            with self.faults.caught(place.at(written)):
                self._check_key(key, is_top=place.number is None)
                name = self._options.names[key]
                if name in section.places:
                    raise MembraneError(f"It repeats {section.places[name].key}: keep one of them.")
                section.places[name] = place.at(written)
                if key in _PATTERNS:
                    like = 'topology = "md.tpr"' if key == "topology" else 'trajectory = "md*.xtc"'
                    section.options[name] = _patterns(value, like)
                else:
                    section.options[name] = self._options.parse(key, value)
        return section

    def _check_key(self, key: str, is_top: bool) -> None:
        if key == "output":
            raise MembraneError("The folder is not set in the file: give it with -o.")
        if key in _OF_THE_COMMAND and not is_top:
            raise MembraneError("It holds for the whole study: move it above the first condition.")
        if key in _OF_A_CONDITION:
            raise MembraneError("It belongs to a condition: move it below a line [[condition]].")
        if key not in self._options.names:
            known = [*self._options.names, *(["condition"] if is_top else _OF_A_CONDITION)]
            raise MembraneError(
                "This key is not known: use name, runs, variables, or a long option of analyze."
                + nearest_hint(key, known)
            )

    def _variables(self, place: Place, table: Any) -> dict[str, float]:
        if not isinstance(table, dict):
            self.faults.add(place, f"{table!r} is no table: write it like {_LIKE}.")
            return {}
        for name, value in table.items():
            if type(value) not in (int, float) or not math.isfinite(value):
                self.faults.add(
                    place,
                    f"{name!r} is {value!r}, which is no number: write it without quotes, and "
                    f"any unit in the name, like {_LIKE}.",
                )
        return table

    def _check_names(self) -> None:
        first: dict[str, int] = {}
        for number, each in enumerate(self.conditions):
            if each.name and first.setdefault(each.name, number) != number:
                self.faults.add(
                    each.place.at("name"),
                    f"Condition {first[each.name] + 1} has this name too: rename one, or list "
                    "all replicas in the runs of one.",
                )

    def _check_variables(self, tables: list[dict[str, Any]]) -> None:
        holders = {name: each for each in self.conditions[::-1] for name in each.variables}
        for each, table in zip(self.conditions, tables, strict=True):
            if isinstance(table.get("variables", {}), dict):
                for name in (name for name in holders if name not in each.variables):
                    self.faults.add(
                        each.place.at("variables"),
                        f"It lacks {name!r}, which {holders[name].name!r} has: give every "
                        "condition a number for it.",
                    )


def _read(path: Path) -> str:
    if not path.is_file():
        raise MembraneError(f"There is no file {path}: give the study's TOML file.")
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise MembraneError(
            f"{path} is no text in UTF-8: give the study's TOML file, saved in that encoding."
        ) from None


def _parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        found = re.match(r"line (\d+)", where)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        fix = (
            "give each key once, and begin each condition with [[condition]]"
            if re.search("overwrite|twice|Duplicate", cause)
            else 'put text in quotes, as in begin = "20ns", and close each quote and bracket'
        )
        raise MembraneError(
            f"{path}:{number}: {lines[number - 1].strip()[:60]!r} is no TOML ({cause}): {fix}."
        ) from None


def _patterns(value: Any, like: str) -> list[str]:
    patterns = value if isinstance(value, list) else [value]
    if not patterns or not all(isinstance(each, str) and each.strip() for each in patterns):
        raise MembraneError(f"It names no path: give a pattern or a list of them, like {like}.")
    return patterns
