"""The state of an unfinished run, kept in its output folder.

Every file here appears whole or not at all, and each step can be done again, so a run may be
killed at any moment: blocks, then ``results.h5``, then the tables, figures and page.
"""

import json
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import atomic, check_writable
from mdakit_membrane.storage.loading import FILE_NAME, UNFINISHED
from mdakit_membrane.system.trajectory.identity import without_paths

from .blocks import BlockFolder

_PATIENCE = 3.0
"""In seconds. The workers of a run that was killed hold its lock a moment longer."""


class Checkpoint:
    def __init__(self, output: Path) -> None:
        self.output, self._folder = output, output / UNFINISHED
        self._manifest, self._marker = self._folder / "run.json", self._folder / "assembled"
        self.blocks, self.staged = BlockFolder(self._folder / "blocks"), self._folder / "staged"
        self._discarded = output / f"{UNFINISHED}.discarded"

    @property
    def is_assembled(self) -> bool:
        return self._marker.exists()

    def identity(self) -> dict[str, Any] | None:
        """That of the unfinished run, if there is one. It is empty if its record is damaged."""
        try:
            return dict(json.loads(self._manifest.read_bytes()))
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, RecursionError):
            return {}

    def check(self, identity: dict[str, Any], force: bool) -> bool:
        """Whether there is a run to resume. Refuses to touch any other without ``force``."""
        shutil.rmtree(self._discarded, ignore_errors=True)
        changed = self._changes(identity) if self._manifest.exists() else None
        is_own = changed == []
        if not force and (self.output / FILE_NAME).exists() and not (is_own and self.is_assembled):
            raise MembraneError(
                f"{self.output} already holds finished results: "
                "add analyses to them with --add, choose another folder with -o, "
                "or replace them with --force."
            )
        if changed and "version" in changed and not force:
            raise MembraneError(
                f"{self.output} holds an unfinished run of another version of mdakit-membrane: "
                "finish it with that version, or start anew with --force."
            )
        if changed and not force:
            raise MembraneError(
                f"{self.output} holds an unfinished run with other {', '.join(changed)}: "
                "repeat its command to resume it, or start anew with --force."
            )
        return is_own

    def _changes(self, identity: dict[str, Any]) -> list[str]:
        before, now = without_paths([self.identity(), identity])
        if identity and not before:
            return ["options, whose record is damaged"]
        return [name.replace("_", " ") for name in now if before.get(name) != now[name]]

    @contextmanager
    def held(self, identity: dict[str, Any], force: bool) -> Iterator[None]:
        """Start or resume the run, and keep others out of the folder."""
        check_writable(self._folder)
        with self._locked():
            if not self.check(identity, force):
                self._marker.unlink(missing_ok=True)
                shutil.rmtree(self.blocks.path, ignore_errors=True)
                with atomic(self._manifest) as scratch:
                    scratch.write_text(json.dumps(identity, indent=1))
            shutil.rmtree(self.staged, ignore_errors=True)
            for folder in (self.blocks.path, self.staged):
                folder.mkdir(exist_ok=True)
            for leftover in self.blocks.path.glob(".*"):
                shutil.rmtree(leftover, ignore_errors=True)
            try:
                yield
            except BaseException:
                if not (self.is_assembled or self.blocks.finished()):
                    self.remove()
                raise
        self.remove()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the folder's lock. The system drops it when its process dies.

        Some file systems have no locks, and the run then goes on without one.
        """
        lock = FileLock(self._folder / "lock", timeout=_PATIENCE)
        with suppress(NotImplementedError, OSError):
            try:
                lock.acquire()
            except Timeout:
                raise MembraneError(
                    f"Another run is writing to {self.output}: wait for it, or choose another folder."
                ) from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def assembling(self) -> Iterator[Path]:
        """Where to write the file of results."""
        with atomic(self.staged / FILE_NAME) as scratch:
            yield scratch
        (self.staged / FILE_NAME).replace(self._folder / FILE_NAME)
        self._marker.touch()

    def publish_results(self, derived_files: Callable[[Path], Iterable[str]]) -> None:
        """Move the new ``results.h5`` into place, and delete the files of the run that it replaces."""
        if (self._folder / FILE_NAME).exists():
            stale = set(derived_files(self.output))
            for path in self.output.iterdir():
                if path.name in stale:
                    path.unlink()
            (self._folder / FILE_NAME).replace(self.output / FILE_NAME)
        shutil.rmtree(self.blocks.path)

    def publish_staged(self) -> None:
        for path in sorted(self.staged.iterdir()):
            path.replace(self.output / path.name)

    def remove(self) -> None:
        """Delete the checkpoint. It is renamed first, so a kill leaves only what ``check`` clears."""
        try:
            self._folder.replace(self._discarded)
        except OSError:  # it is gone already, or Windows keeps it in place for the open lock
            self._manifest.unlink(missing_ok=True)
            shutil.rmtree(self._folder, ignore_errors=True)
        shutil.rmtree(self._discarded, ignore_errors=True)
