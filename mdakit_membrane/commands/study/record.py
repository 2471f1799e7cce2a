"""``study.json``, which lists a study's conditions, variables and results in its folder."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.study.pool import Pool
from mdakit_membrane.study.study import Study

from .runs import StudyRun

RECORD = "study.json"
FORMAT, FORMAT_VERSION = "mdakit-membrane study", 1


class _Contents(NamedTuple):
    conditions: dict[str, list[Path]]
    """The results of each condition that has any."""
    variables: dict[str, list[float]]
    missing: list[str]
    """A line for each run that failed."""
    lost_conditions: list[str]


def write_record(folder: Path, runs: Sequence[StudyRun], failures: Mapping[StudyRun, str]) -> None:
    """A run that failed has the cause in place of its results."""
    conditions: dict[str, dict[str, Any]] = {}
    for run in runs:
        name, variables = run.condition.name, run.condition.variables
        entry = conditions.setdefault(name, {"name": name, "variables": variables, "runs": []})
        if run in failures:
            entry["runs"].append({"name": run.name, "failure": failures[run]})
        else:
            entry["runs"].append({"name": run.name, "results": _path_from(folder, run.results)})
        if run.protein_colors:
            entry["protein_colors"] = run.protein_colors
    content = {"format": FORMAT, "format_version": FORMAT_VERSION}
    with atomic(folder / RECORD) as scratch:
        text = json.dumps(content | {"conditions": list(conditions.values())}, indent=1)
        scratch.write_text(f"{text}\n", encoding="utf-8")


def _path_from(folder: Path, path: Path) -> str:
    if path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts:
        return path.relative_to(folder).as_posix()
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def earlier_colors(folder: Path) -> dict[Path, dict[str, str] | None]:
    """By each run's folder, the colors that its page was last drawn with."""
    try:
        return {
            folder / run["results"]: entry.get("protein_colors")
            for entry in json.loads((folder / RECORD).read_bytes())["conditions"]
            for run in entry["runs"]
            if "results" in run
        }
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def open_study(folder: Path) -> Study:
    """The study that the command wrote to ``folder``. A warning names each run that failed."""
    conditions, variables, missing, _ = _read(folder)
    for line in missing:
        warn(line)
    return Study(conditions, variables)


class RecordedPool(Pool):
    """The same for the study's page, whose notices start with the runs that failed."""

    def __init__(self, folder: Path) -> None:
        contents = _read(folder)
        super().__init__(contents.conditions, contents.variables)
        self.missing, self.lost_conditions = contents.missing, contents.lost_conditions

    def input_notices(self) -> list[str]:
        return [*self.missing, *super().input_notices()]


def _read(folder: Path) -> _Contents:
    path = folder / RECORD
    if not path.is_file():
        raise MembraneError(f"There is no file {path}: give the folder that study wrote.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise ValueError("it is of another kind")
        if content["format_version"] > FORMAT_VERSION:
            raise MembraneError(
                f"{path} has format version {content['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}: upgrade mdakit-membrane."
            )
        contents = _contents(content["conditions"], folder)
    except MembraneError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise MembraneError(
            f"{path} is damaged ({type(error).__name__}: {error}): repeat the study command."
        ) from None
    if not contents.conditions:
        raise MembraneError(f"No run of {folder} has results: mend the causes, and repeat it.")
    return contents


def _contents(entries: list[dict[str, Any]], folder: Path) -> _Contents:
    conditions: dict[str, list[Path]] = {}
    variables: dict[str, list[float]] = {}
    missing = []
    for entry in entries:
        for run in entry["runs"]:
            if "results" in run:
                conditions.setdefault(entry["name"], []).append(folder / run["results"])
            else:
                missing.append(
                    f"The run {run['name']} of {entry['name']} is missing: {run['failure']}"
                )
        if entry["name"] in conditions:
            for name, value in dict(entry["variables"]).items():
                variables.setdefault(name, []).append(value)
    lost = [entry["name"] for entry in entries if entry["name"] not in conditions]
    return _Contents(conditions, variables, missing, lost)
