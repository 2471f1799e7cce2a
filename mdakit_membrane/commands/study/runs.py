"""The runs that a study's conditions name, and the check of their files."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.catalog import load_results
from mdakit_membrane.commands import choices
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request
from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.loading import FILE_NAME, UNFINISHED, results_file
from mdakit_membrane.system.trajectory.identity import without_paths
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from mdakit_membrane.system.trajectory.open_files import check_present

from .faults import Faults, Place
from .file import Section
from .paths import folder_names, matches, short_names

RUNS = "runs"
"""In the study's folder. It holds a folder for each condition, and that one for each run."""
_INPUTS = ("topology", "trajectories")


@dataclass(eq=False)
class StudyRun:
    condition: Section
    name: str
    results: Path
    """The folder that it is analyzed into, or the finished results that the file names."""
    request: Request | None = None
    """None for finished results, which are only read."""

    @property
    def protein_colors(self) -> dict[str, str] | None:
        return self.condition.options.get("protein_colors")

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Its files' digests and its options. Empty for results that were saved from Python."""
        return without_paths(
            self.request.identity() if self.request else Record.of(self.results).request
        )


def find_runs(conditions: list[Section], output: Path, faults: Faults) -> list[StudyRun]:
    """Paths are taken from the working folder. A run with a fault is left out."""
    runs = []
    for condition, folder in zip(
        conditions, folder_names([each.name for each in conditions]), strict=True
    ):
        shared = _shared_request(condition, faults)
        sources = list(_sources(condition, output, faults))
        names = short_names([each.parent if each.name == FILE_NAME else each for each in sources])
        for source, name, own in zip(sources, names, folder_names(names), strict=True):
            if _is_finished(source, condition):
                with faults.caught(condition.place.at("runs")):
                    _check_finished(source, output)
                    runs.append(StudyRun(condition, name, source.absolute()))
            elif files := _input_files(source, name, condition, faults):
                request = replace(shared, **files)
                runs.append(StudyRun(condition, name, output / RUNS / folder / own, request))
    _check_each_is_listed_once(runs, faults)
    return runs


def _shared_request(condition: Section, faults: Faults) -> Request:
    """The condition's options, without input files. Those that are refused are left out."""
    known = {each.name for each in fields(Request)}.difference(_INPUTS)
    options = {name: value for name, value in condition.options.items() if name in known}
    accepted: dict[str, Any] = {}
    # One by one, so that a fault has its key. Each may lean on those before it.
    first = [name for name in ("extras", "only", "add", "skip") if name in options]
    for name in dict.fromkeys([*first, *options]):
        with faults.caught(condition.places[name]):
            value = _with_files_checked(options[name])
            if name == "extras":
                choices.known_classes(value)
            Request(Path(), **accepted, **{name: value}).asked()
            accepted[name] = value
    return Request(Path(), **accepted)


def _with_files_checked(value: Any) -> Any:
    if isinstance(value, Path):
        check_present(value := value.expanduser().absolute())
    elif isinstance(value, tuple) and any(isinstance(each, Path) for each in value):
        return tuple(map(_with_files_checked, value))
    return value


def _sources(condition: Section, output: Path, faults: Faults) -> Iterator[Path]:
    """Its runs' folders, and files of results. A pattern passes over the study's own folder."""
    place, own = condition.place.at("runs"), output.resolve()
    for pattern in condition.runs:
        found = matches(pattern, Path())
        if found != [Path(pattern)]:
            found = [each for each in found if not _is_written(each.resolve(), own)]
        if runs := [each for each in found if each.is_dir() or each.suffix in (".h5", ".hdf5")]:
            yield from runs
        elif found:
            faults.add(
                place,
                f"{pattern!r} matches files, and no folder: name each run's folder here, and its "
                "files with topology and trajectory.",
            )
        else:
            faults.add(
                place,
                f"{pattern!r} matches nothing: give folders by their path from {Path.cwd()}.",
            )


def _is_written(path: Path, output: Path) -> bool:
    return path == output or path.is_relative_to(output / RUNS)


def _is_finished(source: Path, condition: Section) -> bool:
    """A folder that holds results beside the study's input files is analyzed again."""
    if source.is_file():
        return True
    inputs = [condition.options.get(name, []) for name in _INPUTS]
    has_inputs = any(matches(pattern, source) for pattern in inputs[1] or inputs[0])
    return not has_inputs and any((source / each).exists() for each in (FILE_NAME, UNFINISHED))


def _check_finished(source: Path, output: Path) -> None:
    if _is_written(results_file(source).resolve().parent, output.resolve()):
        raise MembraneError(
            f"{source} lies where the study is written: choose another folder with -o."
        )
    times_in(source)


def times_in(results: Path) -> tuple[np.ndarray, str]:
    """Those of the analyzed frames, and their unit. It is far quicker than loading the results."""
    with unless_damaged(str(results)), tree.open_file(results_file(results)) as file:
        group, *_ = file["analyses"].values()
        return tree.read(group["times"]), tree.read_json(group, "about").get("time_unit", "ps")


def _input_files(source: Path, name: str, condition: Section, faults: Faults) -> dict[str, Any]:
    """The run's topology and trajectories. Empty if they have a fault."""
    if "topology" not in condition.places:
        faults.add(
            condition.place,
            f'There is no {FILE_NAME}, and no key names the input: add topology = "md.tpr" and '
            'trajectory = "md*.xtc", or list finished folders of analyze.',
            name,
        )
        return {}
    files: dict[str, list[Path]] = {option: [] for option in _INPUTS}
    is_whole = all(each in condition.options for each in _INPUTS if each in condition.places)
    for option in _INPUTS:
        for pattern in condition.options.get(option, []):
            found = [each.absolute() for each in matches(pattern, source) if each.is_file()]
            files[option] += [each for each in found if each not in files[option]]
            if not found:
                is_whole = False
                faults.add(
                    condition.places[option],
                    f"{pattern!r} matches no file: give its path from within the run's folder.",
                    name,
                )
    if len(files["topology"]) > 1:
        found_names = listed([each.name for each in files["topology"]])
        faults.add(condition.places["topology"], f"It matches {found_names}: name one.", name)
        return {}
    return files | {"topology": files["topology"][0]} if is_whole else {}


def _check_each_is_listed_once(runs: list[StudyRun], faults: Faults) -> None:
    first: dict[Any, StudyRun] = {}
    for run in runs:
        with faults.caught(run.condition.place.at("runs"), run.name):
            for mark in _marks(run):
                if (other := first.setdefault(mark, run)) is not run:
                    raise MembraneError(
                        f"It is the same run as {other.name} of {other.condition.name!r}, and "
                        "would count twice: list it once."
                    )


def _marks(run: StudyRun) -> list[Any]:
    """What no two runs may share: the files of the frames, or within a condition their content."""
    request = run.request
    files = (request.trajectories or [request.topology]) if request else [results_file(run.results)]
    marks: list[Any] = [tuple(each.resolve() for each in files)]
    if all(each.stat().st_ino for each in files):  # which also tells hard links
        marks.append(tuple((each.stat().st_dev, each.stat().st_ino) for each in files))
    if run.identity:
        frames = run.identity.get("trajectories") or run.identity.get("topology")
        marks.append((run.condition.place.number, str(frames)))
    return marks


def check_inputs(run: StudyRun, faults: Faults) -> None:
    """Open the run's files as they will be. Any warnings wait until then."""
    request, places = run.request, run.condition.places

    def place_of(*names: str) -> Place:
        return next((places[name] for name in names if name in places), run.condition.place)

    with (
        warnings.catch_warnings(action="ignore"),
        faults.caught(run.condition.place.at("runs"), run.name),
    ):
        if request is None:
            load_results(run.results, lazy=True)
            return
        universe = request.open()
        with closing(universe.trajectory) as trajectory:
            if "trajectories" not in places and len(trajectory) == 1:
                raise MembraneError(
                    'The topology holds one frame: add a key like trajectory = "md*.xtc".'
                )
            begin = None if isinstance(request.begin, str) else request.begin
            with faults.caught(place_of("begin", "end"), run.name):
                frames_between(trajectory, begin, request.end, request.step)
            with faults.caught(place_of("select", "protein", "index"), run.name):
                request.atoms_and_protein(universe, lambda _: None)
