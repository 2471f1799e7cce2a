"""Frames that no simulation can have written, as after a crash or a faulty copy.

Each frame is judged once, against a few others of its trajectory, and by nothing that depends on
the analysis or on the frames that a run takes.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import make_lattice, minimum_image, minimum_images
from mdakit_membrane.kernels.vectors import dot, row, subtract
from mdakit_membrane.system.trajectory.lost_frames import READ_ERRORS
from mdakit_membrane.system.trajectory.partial_frames import make_ready

from .cell import PeriodicCell
from .frame import JUDGES, Frame, read_frame, spread_over, undisturbed

_BONDED, _TORN, _TOUCHING = 6.0, 15.0, 0.01
"""In Å: atoms of one residue that lie this near in sound frames are never this far, nor this near."""
_MOST_PAIRS, _IN_A_ROW = 128, 16
"""Damage often begins in the middle of a frame. So half of any such row of pairs condemns it."""
_LARGEST_JUMP = 1.5
"""Of the box's volume, as a factor. A barostat changes it by a few percent from frame to frame."""
_MOST_STRETCH = 0.12
"""Of the median bond, as a share. Coordinates that were scaled with such a box have more."""
_MOST_ATOMS, _FIRST_TRIED = 2000, 5
_FAULTS = ("", "its molecules are torn apart", "its atoms lie on top of each other")


class _Sizes(NamedTuple):
    """Of one frame."""

    cell: PeriodicCell
    spread: float
    """The volume over which its atoms are spread, but for a constant factor."""
    lengths: np.ndarray
    """From each sampled atom to the next one of its residue."""

    @classmethod
    def of(cls, frame: Frame, atoms: np.ndarray) -> "_Sizes":
        some = frame.positions[:: 1 + len(frame.positions) // _MOST_ATOMS].astype(float)
        some -= some.mean(axis=0)
        offsets = frame.positions[atoms + 1] - frame.positions[atoms].astype(float)
        lengths = np.linalg.norm(minimum_images(offsets, frame.cell.vectors), axis=1)
        return cls(frame.cell, float(np.sqrt(abs(np.linalg.det(some.T @ some)))), lengths)


class FrameJudge:
    """Knows a trajectory's usual box, and pairs of atoms that stay near each other."""

    def __init__(self, universe: Universe) -> None:
        trajectory, self._volumes = universe.trajectory, dict[int, float]()
        self._atoms, samples = _followed_in_residue(universe), []
        with warnings.catch_warnings(action="ignore"), undisturbed(trajectory):
            for number in spread_over(np.arange(len(trajectory)), 3):
                with suppress(MembraneError):  # the run reports a frame that it cannot use
                    if (frame := read_frame(trajectory, number)).is_finite:
                        samples.append(_Sizes.of(frame, self._atoms))
        samples.sort(key=lambda sizes: sizes.cell.volume)
        self._usual = samples[len(samples) // 2] if samples else None
        self.usual_cell = self._usual.cell if self._usual else None
        """It stands in for a box that is missing. None if no frame has one."""
        lengths = np.reshape([each.lengths for each in samples], (len(samples), len(self._atoms)))
        is_bond = ((lengths > 10 * _TOUCHING) & (lengths < _BONDED)).sum(axis=0) >= 2
        self._pairs, self._farthest = spread_over(self._atoms[is_bond], _MOST_PAIRS), _TORN
        if not is_bond.any():  # as in a file of heads alone, whose atoms can still coincide
            self._pairs = spread_over(np.arange(trajectory.n_atoms - 1), _MOST_PAIRS)
            self._farthest = np.inf

    def fault(self, frame: Frame, trajectory: ProtoReader) -> str:
        """What is broken in a frame with finite coordinates and a box, or an empty string."""
        volume, usual = frame.cell.volume, self._usual
        if (
            usual is not None
            and _differ(volume, usual.cell.volume)
            and not _is_filled(_Sizes.of(frame, self._atoms), usual)
        ):
            around = self._volume_around(trajectory, frame.number)
            if _differ(volume, around):
                return f"its box has {volume / around:.2g} times the volume of those around it"
        return _FAULTS[_damage(frame.positions, self._pairs, frame.cell.vectors, self._farthest)]

    def _volume_around(self, trajectory: ProtoReader, number: int) -> float:
        """The median of the five nearest frames. A box that shrinks or grows for good is not broken."""
        start = max(0, min(number - 2, len(trajectory) - 5))
        nearest = range(start, min(start + 5, len(trajectory)))
        if unread := [each for each in nearest if each not in self._volumes]:
            with undisturbed(trajectory):
                for each in unread:
                    self._volumes[each] = np.nan
                    with suppress(*READ_ERRORS):
                        self._volumes[each] = _volume_of(trajectory[each])
        known = [self._volumes[each] for each in nearest if self._volumes[each] > 0]
        return float(np.median(known)) if len(known) > 2 else np.nan


def judge_frames_of(universe: Universe) -> None:
    """From now on, every `Frame` that is read from its trajectory is judged."""
    JUDGES.pop(universe.trajectory, None)
    if len(universe.trajectory) > 1:
        JUDGES[universe.trajectory] = FrameJudge(universe)


def move_to_sound_frame(universe: Universe) -> None:
    """If the present frame is broken. Molecules are recognized from that frame's distances."""
    make_ready(trajectory := universe.trajectory)
    if trajectory not in JUDGES:
        judge_frames_of(universe)
    others = spread_over(np.arange(len(trajectory)), _FIRST_TRIED)
    with suppress(MembraneError):  # no frame has a box, which the run reports
        if len(trajectory) > 1 and not Frame(trajectory.ts, trajectory).is_finite:
            number = trajectory.ts.frame
            if not any(read_frame(trajectory, other).is_finite for other in others):
                read_frame(trajectory, number)


@contextmanager
def on_sound_frame(universe: Universe) -> Iterator[None]:
    """`move_to_sound_frame`, and back afterwards."""
    make_ready(universe.trajectory)
    number = universe.trajectory.ts.frame
    move_to_sound_frame(universe)
    is_moved = universe.trajectory.ts.frame != number
    try:
        yield
    finally:
        if is_moved:
            universe.trajectory[number]


def _followed_in_residue(universe: Universe) -> np.ndarray:
    """Evenly spaced atoms whose next one is of the same residue."""
    residues = universe.atoms.resindices
    return spread_over(np.flatnonzero(residues[1:] == residues[:-1]), 4 * _MOST_PAIRS)


def _is_filled(sizes: _Sizes, usual: _Sizes) -> bool:
    """Whether molecules of the usual size follow the box, as in a loosely built first frame."""
    growth = sizes.cell.volume / usual.cell.volume
    followed = usual.spread * np.sqrt(growth)
    follows = sizes.spread > followed if growth > 1 else sizes.spread < followed
    stretch = np.median(sizes.lengths / usual.lengths.clip(_TOUCHING)) if len(usual.lengths) else 1
    return bool(follows and abs(np.log(max(stretch, _TOUCHING))) < _MOST_STRETCH)


def _differ(volume: float, other: float) -> bool:
    return volume > _LARGEST_JUMP * other or other > _LARGEST_JUMP * volume


def _volume_of(ts: Timestep) -> float:
    return np.nan if ts.dimensions is None else float(ts.volume)


@kernel
def _damage(positions: np.ndarray, pairs: np.ndarray, vectors: np.ndarray, farthest: float) -> int:
    """An index into `_FAULTS`. ``pairs`` (P,) holds the first atom of each, and the second follows it."""
    lattice, n_torn, n_touching = make_lattice(vectors), 0, 0
    for index in range(len(pairs)):
        offset = subtract(row(positions, pairs[index] + 1), row(positions, pairs[index]))
        squared = dot(offset, offset)
        n_touching += squared < _TOUCHING**2
        if squared > farthest**2:
            offset = minimum_image(lattice, offset)
            n_torn += dot(offset, offset) > farthest**2
        if 2 * max(n_torn, n_touching) >= _IN_A_ROW:
            return 1 if n_torn > n_touching else 2
        if (index + 1) % _IN_A_ROW == 0:
            n_torn = n_touching = 0
    return 0
