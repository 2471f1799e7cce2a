"""The frames over which an image is averaged."""

from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.analyses.morphology.imaging import Imager, Snapshot
from mdakit_membrane.geometry.frame import Frame


class Window:
    """It reads ahead with a reader of its own, so each part of a split run sees the same frames.

    ``numbers`` are the sorted frames of the whole run. A width of 1 needs none.
    """

    def __init__(
        self, trajectory: ProtoReader, numbers: np.ndarray, width: int, imager: Imager
    ) -> None:
        self._trajectory, self._imager, self._half = trajectory, imager, width // 2
        self._numbers = numbers
        self._reader: ProtoReader | None = None
        self._recent: dict[int, Snapshot | None] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_reader": None, "_recent": {}}

    def around(self, number: int, own: Snapshot) -> list[Snapshot]:
        """The analyzed frames nearest in time, fewer at the ends of the run."""
        if not self._half:
            return [own]
        row = np.searchsorted(self._numbers, number)
        wanted = self._numbers[max(0, row - self._half) : row + self._half + 1].tolist() or [number]
        known = self._recent | {number: own}
        self._recent = {each: known[each] if each in known else self._read(each) for each in wanted}
        return [snapshot for snapshot in self._recent.values() if snapshot is not None]

    def _read(self, number: int) -> Snapshot | None:
        if self._reader is None:
            self._reader = self._trajectory.copy()
        frame = Frame(self._reader[number])
        return self._imager.snapshot(frame) if frame.is_finite else None
