"""The run that puts further analyses into a finished folder. It can be resumed like any other."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.commands import choices, folder
from mdakit_membrane.commands.analyze import write_files
from mdakit_membrane.commands.checkpointed_run import CheckpointedRun, noting
from mdakit_membrane.commands.compile_ahead import compiling_ahead
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.engine.workers import USER_MODULES
from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.storage.loading import FILE_NAME, UNFINISHED
from mdakit_membrane.system.trajectory.identity import file_identity, without_paths
from mdakit_membrane.system.trajectory.partial_frames import make_ready

from .holdings import Holdings
from .joined_file import join

_KEY = "addition"
"""The one entry of the checkpoint's identity, which no whole run has."""


class Addition:
    """``missing`` names the analyses of ``request`` to add to what the folder ``held``.

    Those that they need or take run again beside them, and are not saved again.
    """

    def __init__(
        self, request: Request, held: Holdings, missing: Sequence[str], output: Path
    ) -> None:
        self._request, self._held, self._missing, self._output = request, held, missing, output
        self._classes = classes = choices.known_classes(request.extras)
        self.unimported = unimported(request, held)
        self.names = list(missing)
        for name in self.names:
            if name in self.unimported:
                raise MembraneError(
                    f"What is added needs the folder's {name}, a class of your own: "
                    f"give --with {' --with '.join(held.options['extras'])} again."
                )
            used = (*classes[name].needs, *classes[name].takes)
            self.names += [each for each in used if each in held.classes and each not in self.names]
        settings = choices.by_option(request.settings).items()
        self._running = replace(
            request,
            only=(),
            add=[choices.ALL],
            skip=[name for name in classes if name not in self.names],
            settings=[
                f"{name}.{option}={value}"
                for (name, option), value in settings
                if name not in held.classes or name in self.names
            ],
        )
        self._asked = self._running.asked(list(held.classes.values()))
        self._results = file_identity(output / FILE_NAME)
        self.record = self._new_record()

    def _new_record(self) -> Record:
        """The folder's, with the options and choices that are new."""
        before, now, missing = self._held.options, self._request.identity(), self._missing
        old = self._held.record
        options = now | {name: before[name] for name in ("version", "only")}
        options["skip"] = [name for name in before["skip"] if name not in missing]
        options["add"] = sorted({*before["add"], *now["add"], *now["only"]} - {*before["only"]})
        options["extras"] = list(dict.fromkeys([*before["extras"], *now["extras"]]))
        skipped = {name: why for name, why in old.skipped.items() if name not in missing}
        new = {name: each for name, each in self._request.sources().items() if name in missing}
        sources = None if old.sources is None else old.sources | new
        return Record(options, list(old.notes), skipped, sources, [])

    def _identity(self) -> dict[str, Any]:
        """The same whether the folder's options were repeated or left out."""
        options: dict[str, Any] = self._running.identity() | {"extras": [], "skip": []}
        routine = {name: self._request.is_routine(name) for name in self._missing}
        sources = [self._running.sources().get(name) for name in self.names]
        own = {"routine": routine, "sources": sources, "unimported": self.unimported}
        return {_KEY: options | own | {"results": self._results}}

    def check_no_other_is_unfinished(self) -> None:
        other = Checkpoint(self._output).identity()
        if other is not None and without_paths(other) != without_paths(self._identity()):
            raise MembraneError(
                f"{self._output} also holds an unfinished run of other analyses or options: "
                f"repeat its command to resume it, or give it up by deleting {self._output / UNFINISHED}."
            )

    def run(self, say: Say, workers: int, scheduler: str | None, only_page: bool) -> None:
        """Raises `NoneLeftError`, and changes nothing, if all of them are skipped."""
        checkpoint, record, frames = Checkpoint(self._output), self.record, self._held.frames
        with ExitStack() as stack:
            modules = [choices.split_extra(each)[1] for each in self._request.extras]
            stack.callback(USER_MODULES.reset, USER_MODULES.set(modules))
            with noting(record.notes):
                universe = self._running.open()
                stack.callback(universe.trajectory.close)
                universe.trajectory.rewind()
                make_ready(universe.trajectory)
                stack.enter_context(compiling_ahead(self._running, frames))
                analyses = self._running.analyses(universe, say, record.skipped, record.met)
            self._check_same_lipids(analyses)
            for name, analysis in analyses.items():
                analysis.is_routine = name in self._missing and self._request.is_routine(name)
            unsaved = [name for name in self.names if name not in self._missing]
            asked = [*self._asked, *unsaved]
            checkpointed = CheckpointedRun(analyses, asked, checkpoint, record, unsaved)
            with checkpointed.planned(frames):
                stack.enter_context(checkpoint.held(self._identity(), force=True))
                say(f"Adding {', '.join(name for name in analyses if name in self._missing)}.")
                checkpointed.run(workers, scheduler, say, self._join)
            self._warn_of_takers([name for name in analyses if name in self._missing])
            del universe, analyses, checkpointed
            _publish(checkpoint, say, workers, only_page)

    def note_skipped(self, say: Say, workers: int, only_page: bool) -> None:
        """After a `NoneLeftError`: keep the reasons in the folder, so that none is tried again."""
        checkpoint = Checkpoint(self._output)
        with checkpoint.held(self._identity(), force=True):
            with checkpoint.assembling() as path:
                path.unlink(missing_ok=True)
                self._join(path)
            _publish(checkpoint, say, workers, only_page)

    def _join(self, path: Path) -> None:
        if file_identity(self._output / FILE_NAME) != self._results:
            raise MembraneError(
                f"Another run changed {self._output} meanwhile: delete "
                f"{self._output / UNFINISHED}, and repeat the command."
            )
        order = dict.fromkeys([*self._held.classes, *self._missing])
        places = {name: place for place, name in enumerate(self._classes)}
        known = sorted(order, key=lambda name: places.get(name, len(places)))
        join(self._output / FILE_NAME, path, known, self.record)

    def _check_same_lipids(self, analyses: dict[str, Any]) -> None:
        """The file has one list of lipids for all its analyses."""
        for lipids in (each.all_lipids for each in analyses.values() if each.all_lipids):
            now = (lipids.head_atoms, lipids.resnames)
            if self._held.lipids and not all(map(np.array_equal, self._held.lipids, now)):
                raise MembraneError(
                    f"Other lipids are recognized now than {self._output} holds: choose another "
                    "folder with -o, or run all analyses anew with --force."
                )

    def _warn_of_takers(self, added: list[str]) -> None:
        for name, cls in self._held.classes.items():
            for taken in (each for each in cls.takes if each in added):
                warn(f"{name} was run without {taken}, and stays so: --force runs all anew.")


def unimported(request: Request, held: Holdings) -> list[str]:
    """The folder's analyses of ``--with`` that ``request`` does not name. A file never has code imported."""
    classes = choices.known_classes(request.extras)
    return [
        name
        for name in held.users_own()
        if not (name in classes and request.is_extra(classes[name]))
    ]


def finish_assembled(output: Path, say: Say, workers: int, only_page: bool) -> bool:
    """Finish a run that was stopped after its last frame. Whether there was one."""
    checkpoint = Checkpoint(output)
    if not (checkpoint.is_assembled and (identity := checkpoint.identity())):
        return False
    with checkpoint.held(identity, force=True):
        say("Resuming: all frames are done.")
        _publish(checkpoint, say, workers, only_page)
    return True


def _publish(checkpoint: Checkpoint, say: Say, workers: int, only_page: bool) -> None:
    """An addition deletes no file, and leaves those of classes that are not imported as they are."""
    addition = (checkpoint.identity() or {}).get(_KEY)
    checkpoint.publish_results((lambda _: ()) if addition else folder.derived_files)
    write_files(checkpoint, say, workers, only_page, addition["unimported"] if addition else ())
