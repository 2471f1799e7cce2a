"""What each run of a study still needs, given what its folder holds."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from mdakit_membrane.commands.adding.standing import standing_of
from mdakit_membrane.commands.folder import PAGE
from mdakit_membrane.commands.record import Record
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.loading import FILE_NAME
from mdakit_membrane.system.trajectory.identity import without_paths

from .record import earlier_colors
from .runs import RUNS, StudyRun


class Need(NamedTuple):
    """With nothing set, the run is up to date."""

    everything: bool = False
    analyses: Sequence[str] = ()
    """To be added to its results."""
    page: bool = False
    reason: str = ""
    """Why its results are replaced."""

    @property
    def is_any(self) -> bool:
        return self.reads_frames or self.page

    @property
    def reads_frames(self) -> bool:
        return self.everything or bool(self.analyses)


class RunFolders:
    """The folders of a study's runs. Nothing in them changes before `move_renamed`."""

    def __init__(self, output: Path, runs: Iterable[StudyRun]) -> None:
        self._colors = earlier_colors(output)
        self._earlier = _earlier_folders(output / RUNS, [run for run in runs if run.request])

    def move_renamed(self) -> None:
        for run, earlier in self._earlier.items():
            run.results.parent.mkdir(exist_ok=True)
            earlier.rename(run.results)
            with suppress(OSError):  # if other runs are left in it
                earlier.parent.rmdir()
        self._earlier = {}

    def need_of(self, run: StudyRun) -> Need:
        if run.request is None:
            return Need()
        folder = self._earlier.get(run, run.results)
        standing = standing_of(run.request, folder)
        if standing.state in ("new", "stale"):
            return Need(everything=True, reason=standing.reason)
        with tree.open_file(folder / FILE_NAME) as file:
            dropped = [name for name in file["analyses"] if name not in run.request.chosen]
        if dropped:  # the study would pool them, and from its older runs alone
            return Need(everything=True, reason=f"it held {', '.join(dropped)}")
        has_page = (folder / PAGE).is_file() and self._colors.get(folder) == run.protein_colors
        return Need(analyses=standing.missing, page=standing.state == "lacking" or not has_page)


def _earlier_folders(root: Path, runs: list[StudyRun]) -> dict[StudyRun, Path]:
    """Where the runs are that have another name or condition than they had."""
    folders = {each.parent for each in root.glob(f"*/*/{FILE_NAME}")}
    unclaimed = {}
    for folder in sorted(folders.difference(run.results for run in runs)):
        with suppress(MembraneError):
            unclaimed[_input_files(without_paths(Record.of(folder).request))] = folder
    new = [run for run in runs if unclaimed and not run.results.exists()]
    found = {run: unclaimed.pop(_input_files(run.identity), None) for run in new}
    return {run: folder for run, folder in found.items() if folder}


def _input_files(identity: dict[str, Any]) -> str:
    return json.dumps([identity.get("topology"), identity.get("trajectories")], sort_keys=True)
