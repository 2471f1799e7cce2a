"""Read the analyzed frames again, after checking that the trajectory has not changed."""

from collections.abc import Iterable, Iterator

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError

from .frame import Frame, fingerprint, once_per_plan, read_frame, undisturbed

_MOST_ATOMS = 2000


class Replay:
    """Keeps a digest of the first analyzed frame, to tell a replaced, cut or fitted trajectory."""

    def __init__(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        self.trajectory, self._first, self._last = trajectory, int(frames[0]), int(frames.max())
        self._mark = once_per_plan(("mark", self._first), self._mark_in, trajectory)

    def _mark_in(self, trajectory: ProtoReader) -> bytes:
        frame = read_frame(trajectory, self._first)
        some = frame.positions[:: 1 + len(frame.positions) // _MOST_ATOMS]
        return fingerprint(some, frame.cell.vectors)

    def matches(self, trajectory: ProtoReader) -> bool:
        with undisturbed(trajectory):
            return self._last < len(trajectory) and self._mark_in(trajectory) == self._mark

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
