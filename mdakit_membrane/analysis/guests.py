"""Analyses of other packages, driven frame by frame as ``AnalysisBase.run`` drives them."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError


class Guests:
    def __init__(self, analyses: Sequence[AnalysisBase]) -> None:
        self._analyses = list(analyses)
        for each in analyses:
            if type(each).run is not AnalysisBase.run:
                raise MembraneError(
                    f"{type(each).__name__} has a run() of its own, which a shared pass would skip: "
                    "run it separately."
                )

    def __iter__(self) -> Iterator[AnalysisBase]:
        return iter(self._analyses)

    def __len__(self) -> int:
        return len(self._analyses)

    def readers(self) -> list[ProtoReader]:
        return [each._trajectory for each in self]

    @property
    def trajectory(self) -> ProtoReader:
        """With this, guests stand in for the Universe of a run that has no other member."""
        return self._analyses[0]._trajectory

    def check_parallel(self) -> None:
        for each in self:
            if not each.parallelizable:
                raise MembraneError(
                    f"{type(each).__name__} cannot be split into parts: "
                    "run it separately, or leave out backend= and n_parts=."
                )

    def plan(self, run: AnalysisBase) -> None:
        for each in self:
            each.start, each.stop, each.step = run.start, run.stop, run.step

    def prepared(self, numbers: np.ndarray, is_whole: bool) -> "Guests":
        """The guests themselves for a whole run, as they may keep more than ``results``."""
        if not is_whole:
            self.check_parallel()
        parts = [each if is_whole else copy.copy(each) for each in self]
        for part in parts:
            part.results = part.results if is_whole else copy.deepcopy(part.results)
            part._prepare_sliced_trajectory(numbers)
            part._prepare()
        return Guests(parts)

    def measure(self, index: int, ts: Timestep) -> None:
        """Some move the atoms, as ``RMSD`` does. Separate runs would see that only in memory."""
        restores = len(self) > 1 and not isinstance(self.trajectory, MemoryReader)
        number, positions = ts.frame, ts.positions.copy() if restores else None
        for each in self:
            if self.trajectory.ts.frame != number:
                ts = self.trajectory[number]
            if positions is not None:
                ts.positions[:] = positions
            each._frame_index, each._ts = index, ts
            each.frames[index], each.times[index] = number, ts.time
            each._single_frame()

    def results(self) -> list[Results]:
        return [each.results for each in self]

    def merge(self, parts: list[list[Results]]) -> list[Results]:
        return [
            each._get_aggregator().merge(list(results))
            for each, results in zip(self, zip(*parts, strict=True), strict=True)
        ]
