"""A run in blocks of frames that go to disk as they finish."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from mdakit_membrane.engine.backends import Backend
from mdakit_membrane.engine.job import Job, Part, Tick
from mdakit_membrane.errors import MembraneError, unless_damaged
from mdakit_membrane.output.writers import atomic
from mdakit_membrane.storage import archive

_LIPID_FRAMES = (8_000, 64_000)
"""The least and most in a block: worth writing, and small in memory."""
_USUAL_BLOCKS = 64
_LONGEST_BLOCK = 250


def blocks_of(numbers: np.ndarray, n_lipids: int) -> list[np.ndarray]:
    """They do not depend on the workers, so a run can go on with others and sum up the same."""
    least, most = (max(1, size // n_lipids) for size in _LIPID_FRAMES)
    size = min(max(-(-len(numbers) // _USUAL_BLOCKS), least), most, _LONGEST_BLOCK)
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


class BlockFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def finished(self) -> set[int]:
        return {int(path.stem) for path in self.path.glob("[0-9]*.zip")}

    def compute_missing(
        self, job: Job, blocks: Sequence[np.ndarray], workers: Backend, tick: Tick
    ) -> None:
        if missing := sorted(set(range(len(blocks))) - self.finished()):
            with closing(workers.compute(job, [blocks[at] for at in missing], tick)) as computed:
                for index, part in computed:
                    self.store(missing[index], part)

    def store(self, index: int, part: Part) -> None:
        with atomic(self.path / f"{index}.zip") as scratch:
            scratch.write_bytes(archive.to_bytes(part._asdict()))

    def parts(self, n_blocks: int) -> Iterator[tuple[int, Part]]:
        for index in range(n_blocks):
            path = self.path / f"{index}.zip"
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
