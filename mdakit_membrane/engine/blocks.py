"""A run in blocks of frames, which the workers compress and write to disk as they finish."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.storage import archive

from .backends import Backend
from .job import Job, Part, Tick

_ATOM_FRAMES = 800_000
"""Atoms times frames that make a block worth the cost of preparing and writing it."""
_LIPID_FRAMES = 64_000
"""The most lipids times frames in a block, which keeps it small in memory."""
_USUAL_BLOCKS = 64
_LONGEST_BLOCK = 250
_SUFFIX = ".block"


def blocks_of(numbers: np.ndarray, n_lipids: int, n_atoms: int) -> list[np.ndarray]:
    """Cut the frames into blocks, whatever the workers are, so that a resumed run sums up the same."""
    wanted = max(-(-len(numbers) // _USUAL_BLOCKS), _ATOM_FRAMES // n_atoms)
    size = max(1, min(wanted, _LIPID_FRAMES // n_lipids, _LONGEST_BLOCK))
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


class BlockFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def finished(self) -> set[int]:
        return {int(path.stem) for path in self.path.glob(f"[0-9]*{_SUFFIX}")}

    def compute_missing(
        self, job: Job[Part], blocks: Sequence[np.ndarray], workers: Backend, tick: Tick
    ) -> None:
        if not (missing := sorted(set(range(len(blocks))) - self.finished())):
            return
        inbox = Path(tempfile.mkdtemp(prefix=".inbox", dir=self.path.absolute()))
        writing = _WritingJob(job, np.array([block[0] for block in blocks]), inbox)
        try:
            with closing(workers.compute(writing, [blocks[at] for at in missing], tick)) as done:
                for index, content in done:
                    if content is not None:
                        store(inbox, missing[index], content)
        finally:
            shutil.rmtree(inbox, ignore_errors=True)

    def parts(self, n_blocks: int) -> Iterator[tuple[int, Part]]:
        for index in range(n_blocks):
            path = self.path / f"{index}{_SUFFIX}"
            content = path.read_bytes()
            try:
                with unless_damaged(str(path)):
                    part = Part(**archive.from_bytes(content))
            except MembraneError:
                path.unlink()
                raise MembraneError(
                    f"The block {path} was damaged: repeat the command, which computes it again."
                ) from None
            yield index, part


def store(inbox: Path, index: int, content: bytes) -> None:
    """Write a block to ``inbox``, which exists only during its run, and move it to the folder above.

    So a worker cannot add one if its run has ended, or if it sees another disk under that path.
    """
    with atomic(path := inbox / f"{index}{_SUFFIX}") as scratch:
        scratch.write_bytes(content)
    path.replace(inbox.parent / path.name)


class _WritingJob:
    """A job that stores each block itself. One that it cannot store, it returns as bytes."""

    def __init__(self, job: Job[Part], first_frames: np.ndarray, inbox: Path) -> None:
        self._job, self._first_frames, self._inbox = job, first_frames, inbox
        self.trajectory, self.needs_topology = job.trajectory, job.needs_topology

    def warm_up(self, number: int) -> None:
        self._job.warm_up(number)

    def compute(self, numbers: np.ndarray, tick: Tick) -> bytes | None:
        content = archive.to_bytes(self._job.compute(numbers, tick)._asdict())
        (index,) = np.flatnonzero(self._first_frames == numbers[0])
        with suppress(OSError, MembraneError):
            store(self._inbox, int(index), content)
            return None
        return content
