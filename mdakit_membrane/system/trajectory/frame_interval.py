"""Replace a trajectory's clock by one that advances evenly from frame to frame."""

import math
from bisect import bisect_right
from numbers import Real

from MDAnalysis import AtomGroup, Universe
from MDAnalysis.auxiliary.base import AuxReader
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.mdanalysis_private import first_frames, set_auxiliary

from .clock import GivenInterval
from .lost_frames import cut_off_frames, repeated_frames
from .partial_frames import make_ready


def set_frame_interval(u: Universe | AtomGroup, ps: float) -> None:
    """Give a trajectory its true times, whatever its files say.

    The first frame is then at 0, and the time runs on through all files, also where their own
    clocks start over. Frames that the next file holds again, and frames without positions, take no
    time. The times hold until the Universe loads another trajectory.

    Parameters
    ----------
    u : Universe or AtomGroup
    ps : float
        The time from one frame to the next, in ps.

    Examples
    --------
    >>> set_frame_interval(u, 100)
    >>> u.trajectory[3].time
    300.0
    """
    if isinstance(ps, bool) or not isinstance(ps, Real) or not 0 < float(ps) < math.inf:
        raise MembraneError(f"{ps!r} is no time between frames: give a positive number of ps.")
    if not hasattr(getattr(u, "universe", None), "trajectory"):
        raise MembraneError(
            "set_frame_interval needs a Universe with a trajectory: load one first."
        )
    trajectory = u.universe.trajectory
    _EvenClock(float(ps), _setbacks(trajectory)).attach_auxiliary(trajectory)


def _setbacks(trajectory: ProtoReader) -> list[int]:
    """For each frame that takes no time, the number of the first frame whose time it sets back.

    For a repeated frame that is the next file's first, so that both copies have the same time.
    """
    if len(trajectory) == 1:
        return []
    make_ready(trajectory)
    current, starts = trajectory.ts.frame, first_frames(trajectory)
    lost, _ = cut_off_frames(trajectory)
    repeated = repeated_frames(trajectory, lost)
    trajectory[current]
    next_files = [int(starts[bisect_right(starts, number)]) for number in repeated]
    return sorted([number + 1 for number in lost] + next_files)


class _EvenClock(AuxReader):
    """Sets the time of each frame as it is read.

    It is one of MDAnalysis's auxiliary readers, as these go with a trajectory to its copies and to
    workers. A transformation would too, but the user could then add no others.
    """

    format = "FRAME_INTERVAL"

    def __init__(self, interval: float, setbacks: list[int]) -> None:
        self.interval, self.setbacks = interval, setbacks

    def attach_auxiliary(self, coord_parent: ProtoReader, *_: object, **__: object) -> None:
        set_auxiliary(coord_parent, "frame_interval", self)
        self.update_ts(coord_parent.ts)

    def update_ts(self, ts: Timestep) -> Timestep:
        number = max(ts.frame, 0)  # a .tpr calls its one frame -1
        ts.data.pop("time_offset", None)
        ts.dt = GivenInterval(self.interval)
        ts.time = self.interval * (number - bisect_right(self.setbacks, number))
        return ts

    def _memory_usage(self) -> int:
        """MDAnalysis asks this of all auxiliary readers when the user adds another."""
        return 0
