"""The job of a run whose results go to disk: each worker sums and compresses its own frames."""

from typing import Any

import numpy as np

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Output, may_be_single
from mdakit_membrane.engine.merging import trimmed
from mdakit_membrane.storage.chunks import TABLE_ROWS, Chunks, chunk_shape
from mdakit_membrane.storage.stored_array import is_bulky

from .job import Job, Pass
from .steps import worker_sums

_SINGLE_RANGE = (1e-30, 1e30)
"""If the largest value lies within it, single precision keeps seven digits of all that matter."""


class DiskJob(Job):
    """The results of a class that is not frugal stay as they are, for its ``_conclude``."""

    def __init__(self, whole: Pass, numbers: np.ndarray) -> None:
        super().__init__(whole, numbers)
        for member, merged in zip(whole.members, self.merged, strict=True):
            if member.is_frugal:
                merged |= {name: Output(("frame",), "", name) for name in worker_sums(member)}

    def _results_of(self, member: Analysis, merged: dict[str, Output]) -> dict[str, Any]:
        if not member.is_frugal:
            return super()._results_of(member, merged)
        results = member.results
        for name in results.keys() & merged.keys():
            if may_be_single(merged[name]):
                results[name] = _in_single_precision(results[name])
            if name.startswith("_"):
                member.internal[name[1:]] = results[name]
        results.update({name: add_up() for name, add_up in worker_sums(member).items()})
        found = super()._results_of(member, merged)
        return {name: _packed(value, merged[name]) for name, value in found.items()}


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    if values.dtype != float or not is_bulky(np.dtype(np.float32), values.shape):
        return values
    largest = np.fmax.reduce(np.abs(values), axis=None)
    is_beyond = 0 < largest < _SINGLE_RANGE[0] or largest > _SINGLE_RANGE[1]
    return values if is_beyond else values.astype(np.float32)


def _packed(value: Any, output: Output) -> Any:
    """A large array as `Merger` joins it fastest: trimmed, or in the chunks that it has in the file."""
    if not (isinstance(value, np.ndarray) and is_bulky(value.dtype, value.shape) and value.size):
        return value
    if output.merge == "sum":
        return trimmed(value)
    if output.has_frames:
        return Chunks.of(value, chunk_shape(value.shape, value.dtype, len(value)))
    if output.merge == "append" and value.ndim == 1 and len(value) % TABLE_ROWS == 0:
        return Chunks.of(value, (TABLE_ROWS,))
    return value
