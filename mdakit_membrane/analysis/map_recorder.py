"""Keeps the cells of the mapped frames during a run, so that no frame is read twice."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mdakit_membrane.analysis.mapped_base import MappedAnalysis
from mdakit_membrane.analysis.running import Runnable
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.packed import Packed, pack


class MapRecorder(Runnable):
    """It goes after ``analyses`` in a `Together`, as it relies on their plans."""

    def __init__(self, analyses: Sequence[MappedAnalysis]) -> None:
        super().__init__(analyses[0]._universe, None)
        self._given = [each._membranes for each in analyses]

    def _plan(self, frames: np.ndarray) -> None:
        self._distinct = list({each.key: each for each in self._given if each.key}.values())
        self._wanted = [
            set(frames[each.mapped_rows(len(frames))].tolist()) for each in self._distinct
        ]

    def _prepare(self) -> None:
        self._packed: list[list[Packed]] = [[] for _ in self._distinct]

    def _measure(self, frame: Frame) -> None:
        for membranes, wanted, packed in zip(
            self._distinct, self._wanted, self._packed, strict=True
        ):
            if frame.number in wanted:
                packed += [pack(frame.number, leaflet) for leaflet in membranes.leaflets(frame)]

    def _end_part(self) -> None:
        for index, membranes in enumerate(self._distinct):
            tables = Packed.joined(self._packed[index], membranes.geometry)._asdict()
            self.results.update({f"{name}{index}": table for name, table in tables.items()})

    def maps(self) -> dict[Hashable, dict[str, Any]]:
        """By the key of their membranes."""
        return {
            each.key: {name: self.results[f"{name}{index}"] for name in Packed._fields}
            for index, each in enumerate(self._distinct)
        }
