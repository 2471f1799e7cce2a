"""Several analyses in one pass over the trajectory."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.analysis.base import MembraneAnalysis
from mdakit_membrane.geometry.frame import Frame


class Together(MembraneAnalysis):
    """All members see the same ``Frame``, so leaflets and tessellations are computed once."""

    def __init__(self, members: Sequence[MembraneAnalysis], verbose: bool | None = None) -> None:
        super().__init__(members[0]._universe, verbose)
        self._members = list(members)

    def _reset(self) -> None:
        super()._reset()
        for member in self._members:
            member._reset()

    def _plan(self, frames: np.ndarray) -> None:
        for member in self._members:
            member._trajectory = self._trajectory
            member._plan(frames)

    def _blank_copy(self) -> Self:
        part = super()._blank_copy()
        part._members = [member._blank_copy() for member in self._members]
        return part

    def _prepare(self) -> None:
        for member in self._members:
            member.n_frames = self.n_frames
            member._prepare()
        self.results["_members"] = [member.results for member in self._members]

    def _measure(self, frame: Frame) -> None:
        for member in self._members:
            member._frame_index = self._frame_index
            member._measure(frame)

    def _mergers(self) -> dict[str, Callable[[list], Any]]:
        return {"_members": self._merge_members}

    def _merge_members(self, parts: list[list[Results]]) -> list[Results]:
        return [
            member._get_aggregator().merge(list(results))
            for member, results in zip(self._members, zip(*parts, strict=True), strict=True)
        ]

    def _conclude(self) -> None:
        super()._conclude()
        for member, results in zip(self._members, self._internal.pop("members"), strict=True):
            for name in ("frames", "times", "n_frames", "start", "stop", "step"):
                setattr(member, name, getattr(self, name))
            member.results = results
            member._conclude()
