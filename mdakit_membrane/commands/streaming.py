"""A run in blocks of frames that go to disk as they finish, and their joining into one file."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import h5py
import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.analysis.together import Together, first_refusals
from mdakit_membrane.commands.checkpoint import Checkpoint
from mdakit_membrane.engine.backends import Backend
from mdakit_membrane.engine.job import Part
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.stored_array import StoredArray, is_bulky

_LIPID_FRAMES = (8_000, 64_000)
"""The least and most in a block: worth writing, and small in memory."""
_USUAL_BLOCKS = 64
_LONGEST_BLOCK = 250


def blocks_of(numbers: np.ndarray, n_lipids: int) -> list[np.ndarray]:
    """They do not depend on the workers, so a run can go on with others and sum up the same."""
    least, most = (max(1, size // n_lipids) for size in _LIPID_FRAMES)
    size = min(max(-(-len(numbers) // _USUAL_BLOCKS), least), most, _LONGEST_BLOCK)
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def compute_missing(
    run: Together, blocks: list[np.ndarray], workers: Backend, checkpoint: Checkpoint
) -> None:
    missing = sorted(set(range(len(blocks))) - checkpoint.finished_blocks())
    parts = [blocks[index] for index in missing]
    options = {"initial": run.n_frames - sum(map(len, parts))}
    if parts:
        with (
            run._progress(run.n_frames, None, options) as bar,
            closing(workers.compute(run, parts, bar.update)) as computed,
        ):
            for index, part in computed:
                checkpoint.store(missing[index], part)


def join(run: Together, parts: Iterable[Part], scratch: h5py.Group) -> None:
    """Give the run the results of all parts. Per-lipid arrays go to ``scratch`` and stay there."""
    joiners = [
        _Joiner(member._mergers(), scratch.create_group(str(index)))
        for index, member in enumerate(run.members)
    ]
    frames, times, refusals = [], [], [""] * len(joiners)
    for part in parts:
        frames.append(part.frames)
        times.append(part.times)
        refusals = first_refusals([refusals, part.results["refusals"]])
        for joiner, results in zip(joiners, part.results["members"], strict=True):
            joiner.add(results)
    run.frames, run.times = np.concatenate(frames), np.concatenate(times)
    run.results = Results(
        members=[each.results() for each in joiners], refusals=refusals, guests=[]
    )


class _Joiner:
    def __init__(self, mergers: Mapping[str, Any], group: h5py.Group) -> None:
        self._mergers, self._group = mergers, group
        self._kept: dict[str, list[Any]] = {}

    def add(self, results: Mapping[str, Any]) -> None:
        for name, value in results.items():
            kept = self._kept.setdefault(name, [])
            if name in self._mergers:
                kept[:] = [self._mergers[name]([*kept, value])]
            elif is_bulky(value.dtype, value.shape):
                tree.append(self._group, name, value)
            else:
                kept.append(value)

    def results(self) -> Results:
        return Results({name: self._whole(name, kept) for name, kept in self._kept.items()})

    def _whole(self, name: str, kept: list[Any]) -> Any:
        if name in self._mergers:
            return kept[0]
        return np.concatenate(kept) if kept else StoredArray(self._group[name])
