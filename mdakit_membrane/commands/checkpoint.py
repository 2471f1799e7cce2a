"""The state of an unfinished run, kept in its output folder.

Every file here appears whole or not at all, and each step can be done again, so a run may be
killed at any moment: blocks, then ``results.h5``, then the tables, figures and page.
"""

import errno
import json
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mdakit_membrane.analysis.collection import CLASSES
from mdakit_membrane.analysis.loading import FILE_NAME, UNFINISHED
from mdakit_membrane.engine.job import Part
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.writers import atomic, check_writable
from mdakit_membrane.storage import archive
from mdakit_membrane.storage.stored_array import unless_damaged
from mdakit_membrane.system.identity import without_paths

_DERIVED = re.compile(
    rf"report\.html|({'|'.join(CLASSES)}|species|curvature)"
    r"(_(summary|map|average|3d|transitions|surface))?\.(csv|npz|xvg|png|ply)"
)
"""The names of the files that are made from ``results.h5``."""


class Checkpoint:
    def __init__(self, output: Path) -> None:
        self.output, self._folder = output, output / UNFINISHED
        self._manifest, self._marker = self._folder / "run.json", self._folder / "assembled"
        self._blocks, self.staged = self._folder / "blocks", self._folder / "staged"

    @property
    def is_assembled(self) -> bool:
        return self._marker.exists()

    def check(self, identity: dict[str, Any], force: bool) -> bool:
        """Whether there is a run to resume. Refuses to touch any other without ``force``."""
        changed = self._changes(identity) if self._manifest.exists() else None
        is_own = changed == []
        if not force and (self.output / FILE_NAME).exists() and not (is_own and self.is_assembled):
            raise MembraneError(
                f"{self.output} already holds finished results: "
                "choose another folder with -o, or replace them with --force."
            )
        if changed and not force:
            raise MembraneError(
                f"{self.output} holds an unfinished run with other {', '.join(changed)}: "
                "repeat its command to resume it, or start anew with --force."
            )
        return is_own

    def _changes(self, identity: dict[str, Any]) -> list[str]:
        try:
            before, now = without_paths([dict(json.loads(self._manifest.read_bytes())), identity])
        except (ValueError, TypeError, RecursionError):
            return ["options, whose record is damaged"]
        return [name.replace("_", " ") for name in now if before.get(name) != now[name]]

    @contextmanager
    def held(self, identity: dict[str, Any], force: bool) -> Iterator[None]:
        """Start or resume the run, and keep others out of the folder."""
        check_writable(self._folder)
        with (self._folder / "lock").open("a") as lock:
            self._lock(lock)
            if not self.check(identity, force):
                self._marker.unlink(missing_ok=True)
                shutil.rmtree(self._blocks, ignore_errors=True)
                with atomic(self._manifest) as scratch:
                    scratch.write_text(json.dumps(identity, indent=1))
            shutil.rmtree(self.staged, ignore_errors=True)
            for folder in (self._blocks, self.staged):
                folder.mkdir(exist_ok=True)
            for leftover in self._blocks.glob(".*"):
                leftover.unlink()
            try:
                yield
            except BaseException:
                if not (self.is_assembled or self.finished_blocks()):
                    self.remove()
                raise
        self.remove()

    def _lock(self, file: Any) -> None:
        """The system drops the lock when its process dies. Some file systems have no locks."""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise MembraneError(
                        f"Another run is writing to {self.output}: wait for it, or choose another folder."
                    ) from None

    def finished_blocks(self) -> set[int]:
        return {int(path.stem) for path in self._blocks.glob("[0-9]*.zip")}

    def store(self, index: int, part: Part) -> None:
        with atomic(self._blocks / f"{index}.zip") as scratch:
            scratch.write_bytes(archive.to_bytes(part._asdict()))

    def load(self, index: int) -> Part:
        path = self._blocks / f"{index}.zip"
        content = path.read_bytes()
        try:
            with unless_damaged(str(path)):
                return Part(**archive.from_bytes(content))
        except MembraneError:
            path.unlink()
            raise MembraneError(
                f"The block {path} was damaged: repeat the command, which computes it again."
            ) from None

    @contextmanager
    def assembling(self) -> Iterator[Path]:
        """Where to write the file of results."""
        with atomic(self.staged / FILE_NAME) as scratch:
            yield scratch
        (self.staged / FILE_NAME).replace(self._folder / FILE_NAME)
        self._marker.touch()

    def publish_results(self) -> None:
        """Those of an earlier run go only now, with all that was made from them."""
        if (self._folder / FILE_NAME).exists():
            for path in self.output.iterdir() if (self.output / FILE_NAME).exists() else ():
                if _DERIVED.fullmatch(path.name):
                    path.unlink()
            (self._folder / FILE_NAME).replace(self.output / FILE_NAME)
        shutil.rmtree(self._blocks)

    def publish_staged(self) -> None:
        for path in sorted(self.staged.iterdir()):
            path.replace(self.output / path.name)

    def remove(self) -> None:
        self._manifest.unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)
