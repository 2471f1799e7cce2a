"""Keeps the cells of the mapped frames during a run, so that no frame is read twice."""

from collections.abc import Sequence

import numpy as np

from mdakit_membrane.core.base import MembraneAnalysis
from mdakit_membrane.core.lipid_base import LipidAnalysis
from mdakit_membrane.declarations import Output
from mdakit_membrane.geometry.surfaces.anchors import Anchors
from mdakit_membrane.geometry.surfaces.saved_cells import (
    SINGLE_POINT,
    Packed,
    SavedMaps,
    filler,
    pack,
)
from mdakit_membrane.storage.chunks import TABLE_ROWS


class CellRecorder(MembraneAnalysis, frugal=True):
    """It goes after ``analyses`` in a run, as it relies on their plans. It then gives them maps."""

    def __init__(self, analyses: Sequence[LipidAnalysis]) -> None:
        super().__init__(analyses[0].universe, leaflets=None)
        self._analyses = tuple(analyses)

    def __getstate__(self) -> dict:
        return vars(self) | {"_analyses": ()}  # which a worker has no need of

    def _plan(self, frames: np.ndarray) -> None:
        setups = {each.membrane_setup.key: each.membrane_setup for each in self._analyses}
        self._setups = tuple(setups.values())
        self._wanted = tuple(set(each.mapped_frames(frames).tolist()) for each in self._setups)
        self._anchors = tuple(Anchors(each) for each in self._setups)
        self.outputs = {
            f"{table}{index}": Output(("row",), "", table, merge="append")
            for index in range(len(setups))
            for table in (*Packed._fields, "anchors")
        }

    def _prepare(self) -> None:
        self._n_points = [0] * len(self._setups)

    def _single_frame(self) -> None:
        frame = self.membrane.frame
        for index, setup in enumerate(self._setups):
            if frame.number in self._wanted[index]:
                if setup.group_names:
                    self.record(**{f"anchors{index}": self._anchors[index].table(frame)})
                for leaflet in setup.leaflets(frame):
                    self._keep(index, pack(frame.number, leaflet, SINGLE_POINT))
            # A block ends where a chunk of the file does, so that its worker can pack the points.
            n_lacking = -self._n_points[index] % TABLE_ROWS
            if n_lacking and frame.number == self.frames[-1]:
                self._keep(index, filler(n_lacking, setup.geometry))

    def _keep(self, index: int, packed: Packed) -> None:
        self.record(**{f"sheets{index}": packed.sheets, f"points{index}": packed.points})
        self._n_points[index] += len(packed.points)

    def _conclude(self) -> None:
        for index, setup in enumerate(self._setups):
            tables = [self.results[f"{table}{index}"] for table in Packed._fields]
            if not len(tables[0]):
                tables = list(Packed.joined([], setup.geometry))
            sheets, points = tables
            frames = setup.mapped_frames(self.frames)
            anchors = self.results[f"anchors{index}"] if setup.group_names else None
            maps = SavedMaps(frames, sheets, points, setup.group_names, setup.geometry, anchors)
            for each in self._analyses:
                if each.membrane_setup.key == setup.key:
                    each.maps = maps
