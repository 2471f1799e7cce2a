"""One frame's coordinates, and what several analyses derive from them."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.vectors import all_within
from mdakit_membrane.system.trajectory.lost_frames import READ_ERRORS
from mdakit_membrane.system.trajectory.partial_frames import make_ready
from mdakit_membrane.system.trajectory.read_faults import whole_cause

from .cell import PeriodicCell

_T = TypeVar("_T")
_FARTHEST = 1e7  # Å. Single precision no longer resolves a bond there.
_PLANNED: ContextVar[dict[Hashable, Any]] = ContextVar("planned")


class Judge(Protocol):
    usual_cell: PeriodicCell | None

    def fault(self, frame: "Frame", trajectory: ProtoReader) -> str: ...


JUDGES: WeakKeyDictionary[ProtoReader, Judge] = WeakKeyDictionary()
"""What tells each trajectory's broken frames. ``broken_frames.py`` makes them."""


class Frame:
    """A view of a Timestep. It is valid until the reader moves on.

    A broken frame of the ``trajectory`` counts as one that is not finite, and ``fault`` says why.
    """

    def __init__(self, ts: Timestep, trajectory: ProtoReader | None = None) -> None:
        self.number: int = max(ts.frame, 0)  # a .tpr calls its one frame -1
        if not ts.has_positions:
            raise MembraneError(f"Frame {self.number} holds no positions: leave it out.")
        self.positions: np.ndarray = np.ascontiguousarray(ts.positions)
        judge, self.fault = None if trajectory is None else JUDGES.get(trajectory), ""
        try:
            self.cell = PeriodicCell.from_timestep(ts)
        except MembraneError:
            if judge is None or judge.usual_cell is None:
                raise
            self.cell, self.fault = judge.usual_cell, "it has no box"
        is_finite = bool(
            all_within(self.positions.reshape(-1), _FARTHEST)
            and 0 < self.cell.vectors[2, 2] + self.cell.resolution < _FARTHEST
        )
        if judge is not None and is_finite and not self.fault:
            self.fault = judge.fault(self, trajectory)
        self.is_finite = is_finite and not self.fault
        self._derived: dict[Hashable, Any] = {}

    def once(self, key: Hashable, compute: Callable[["Frame"], _T]) -> _T:
        """``compute(self)``, cached under ``key`` for all analyses of this frame."""
        if key not in self._derived:
            self._derived[key] = compute(self)
        return self._derived[key]


@contextmanager
def one_plan() -> Iterator[None]:
    """Within this context, `once_per_plan` caches its results for the analyses of one run."""
    token = _PLANNED.set({})
    try:
        yield
    finally:
        _PLANNED.reset(token)


def once_per_plan(key: Hashable, compute: Callable[..., _T], *arguments: Any) -> _T:
    """``compute(*arguments)``, cached under ``key`` inside `one_plan` and not outside it."""
    known = _PLANNED.get({})
    if key not in known:
        known[key] = compute(*arguments)
    return known[key]


def fingerprint(*arrays: np.ndarray) -> bytes:
    """A key for ``Frame.once`` that is equal for equal arrays."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(str(array.shape).encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def spread_over(frames: np.ndarray, most: int = 5) -> np.ndarray:
    """Up to ``most`` evenly spaced entries, with the first and the last."""
    return frames[np.linspace(0, len(frames) - 1, min(most, len(frames))).round().astype(int)]


def read_frame(trajectory: ProtoReader, number: int) -> Frame:
    """The frame of this number, or the next one with positions if it holds none.

    A trajectory of one frame is not read again, which would undo a box or positions set by hand.
    """
    ts = trajectory.ts if len(trajectory) == 1 else _seek(trajectory, int(number))
    while not ts.has_positions and ts.frame + 1 < len(trajectory):
        ts = _seek(trajectory, ts.frame + 1)
    return Frame(ts, trajectory)


def _seek(trajectory: ProtoReader, number: int) -> Timestep:
    try:
        return trajectory[number]
    except READ_ERRORS as error:
        raise MembraneError(
            f"Frame {number} cannot be read ({whole_cause(error)}): copy the trajectory again, "
            "or end the analysis before that frame."
        ) from error


def timesteps(trajectory: ProtoReader, numbers: np.ndarray) -> Iterator[Timestep]:
    """The Timestep of each frame number. Consecutive frames are read without seeking."""
    is_lone, is_first = len(trajectory) == 1, True
    for number in numbers.tolist():
        follows = not is_first and trajectory.ts.frame == number - 1
        if is_lone:
            yield trajectory.ts
        elif follows and (ts := next(trajectory, None)) is not None:
            yield ts
        else:
            yield _seek(trajectory, number)
        is_first = False


@contextmanager
def undisturbed(trajectory: ProtoReader) -> Iterator[None]:
    """On exit, put the reader back on its frame, with any positions or box that the user set.

    A reader on a frame without positions is first moved to the first frame that has some.
    """
    make_ready(trajectory)
    ts = trajectory.ts
    number, positions = ts.frame, ts.positions.copy()
    box = None if ts.dimensions is None else ts.dimensions.copy()
    try:
        yield
    finally:
        if len(trajectory) > 1:
            ts = trajectory[number]
            if not isinstance(trajectory, MemoryReader) or trajectory.transformations:
                ts.positions[:] = positions
            ts.dimensions = box
