"""Read the analyzed frames again, after checking that the trajectory has not changed."""

from collections.abc import Iterable, Iterator

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError

from .frame import Frame, once_per_plan, read_frame, undisturbed

_MOST_ATOMS = 2000
_ROUNDING = 1e-3
"""In Å, that of an image some cells away in single precision."""


class Replay:
    """Keeps some atoms of the first analyzed frame, to tell a replaced, cut or fitted trajectory.

    Other periodic images of them pass, as those of ``NoJump`` depend on the frame read before.
    """

    def __init__(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        self.trajectory, self._first, self._last = trajectory, int(frames[0]), int(frames.max())
        self._mark = once_per_plan(("mark", self._first), self._mark_in, trajectory)

    def _mark_in(self, trajectory: ProtoReader) -> tuple[np.ndarray, np.ndarray]:
        frame = read_frame(trajectory, self._first)
        some = frame.positions[:: 1 + len(frame.positions) // _MOST_ATOMS]
        return np.nan_to_num(some.astype(float)), np.nan_to_num(frame.cell.vectors)

    def matches(self, trajectory: ProtoReader) -> bool:
        with undisturbed(trajectory):
            if self._last >= len(trajectory):
                return False
            (points, vectors), (kept, kept_vectors) = self._mark_in(trajectory), self._mark
        if points.shape != kept.shape or not np.array_equal(vectors, kept_vectors):
            return False
        shifts = points - kept
        shifts -= np.round(shifts @ np.linalg.pinv(vectors)) @ vectors
        return bool(np.abs(shifts).max() < _ROUNDING)

    def check(self, trajectory: ProtoReader) -> None:
        if not self.matches(trajectory):
            raise MembraneError(
                "The Universe no longer holds the frames that were analyzed, as after load_new, "
                "transfer_to_memory, a fit or a new transformation: run the analysis again."
            )

    def frames(self, numbers: Iterable[int]) -> Iterator[Frame]:
        """These frames from the run's own reader, even if the Universe now has another."""
        self.check(self.trajectory)
        with undisturbed(self.trajectory):
            for number in numbers:
                yield read_frame(self.trajectory, number)
