"""Several analyses in one pass over the trajectory."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from MDAnalysis.analysis.results import Results

from mdakit_membrane.analysis.base import MembraneAnalysis
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame


class Together(MembraneAnalysis):
    """All members see the same ``Frame``, so leaflets and tessellations are computed once.

    An ``optional`` member that refuses the system is left out, and ``skipped`` gives its reason.
    """

    def __init__(
        self,
        members: Sequence[MembraneAnalysis],
        verbose: bool | None = None,
        optional: Sequence[MembraneAnalysis] = (),
    ) -> None:
        super().__init__(members[0]._universe, verbose)
        self._members, self._optional = list(members), list(optional)
        self.skipped: dict[MembraneAnalysis, str] = {}

    def _reset(self) -> None:
        super()._reset()
        for member in self._members:
            member._reset()

    def _plan(self, frames: np.ndarray) -> None:
        for member in list(self._members):
            member._trajectory = self._trajectory
            with self._unless_refused(member):
                member._plan(frames)

    @contextmanager
    def _unless_refused(self, member: MembraneAnalysis) -> Iterator[None]:
        try:
            yield
        except MembraneError as error:
            if member not in self._optional:
                raise
            self._members.remove(member)
            self.skipped[member] = str(error)
            member._reset()

    def _blank_copy(self) -> Self:
        part = super()._blank_copy()
        part._members = [member._blank_copy() for member in self._members]
        part._optional, part.skipped = [], {}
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
        for member, results in zip(list(self._members), self._internal.pop("members"), strict=True):
            for name in ("frames", "times", "n_frames", "start", "stop", "step"):
                setattr(member, name, getattr(self, name))
            member.results = results
            with self._unless_refused(member):
                member._conclude()
