"""Find the frames that are cut off, hold no positions or were written twice."""

import os
import warnings
from bisect import bisect_left
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.lib.distances import calc_bonds

from mdakit_membrane.errors import MembraneError, name_frames, warn

from .clock import Picoseconds, false_header, readers_of, time_unit
from .partial_frames import frames_without_positions, make_ready
from .unread_rest import cut_off_note, unread_note

READ_ERRORS = (OSError, EOFError, ValueError, IndexError, StopIteration)
_SAME_PLACE = 0.02
"""In Å, above the rounding of an XTC file."""


class _Part(NamedTuple):
    reader: ProtoReader
    frames: range


class _Snapshot(NamedTuple):
    time: float
    positions: np.ndarray
    box: np.ndarray | None

    def distance_to(self, other: "_Snapshot") -> float:
        return float(np.median(calc_bonds(self.positions, other.positions, self.box)))


def _parts(trajectory: ProtoReader) -> list[_Part]:
    """Each file's reader and frame numbers. A chain that ``continuous=True`` shortened is one part."""
    readers = readers_of(trajectory)
    ends = np.cumsum([len(reader) for reader in readers]).tolist()
    if ends[-1] != len(trajectory):
        return [_Part(readers[-1], range(len(trajectory)))]
    return [
        _Part(each, range(end - len(each), end)) for each, end in zip(readers, ends, strict=True)
    ]


def cut_off_frames(trajectory: ProtoReader) -> tuple[list[int], list[str]]:
    """The frames that are cut off or hold no positions, and the warnings that say so."""
    lost, notes = [], []
    for reader, frames in _parts(trajectory):
        name = getattr(reader, "filename", None)
        if not (isinstance(name, str | os.PathLike) and Path(name).is_file()):
            continue
        is_whole = len(frames) == 1 or _can_read(trajectory, frames[-1])
        if not is_whole:
            lost.append(frames[-1])
            notes.append(cut_off_note(Path(name)))
        elif note := unread_note(reader, Path(name)):
            notes.append(note)
    if empty := sorted(set(frames_without_positions(trajectory)) - set(lost)):
        notes.append(f"Skipped {name_frames(empty)} with no positions, only velocities or forces.")
    return sorted(lost + empty), notes


def _can_read(trajectory: ProtoReader, number: int) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            trajectory[number]
        except READ_ERRORS:
            return False
    return True


def repeated_frames(trajectory: ProtoReader, lost: list[int]) -> list[int]:
    """The frames at the end of a file that the next file holds again.

    A continued run writes its first frame anew, and one restarted from a checkpoint repeats a
    stretch of time. Files whose clocks each start over are told from that by their coordinates.
    """
    kept = [np.setdiff1d(frames, lost).tolist() for _, frames in _parts(trajectory)]
    parts = [frames for frames in kept if frames]
    return [
        number
        for earlier, later in pairwise(parts)
        for number in _overlap(trajectory, earlier, later[0])
    ]


def _overlap(trajectory: ProtoReader, earlier: list[int], first_of_next: int) -> list[int]:
    """The last frames of one file that the next file, from ``first_of_next`` on, holds again."""
    start = _snapshot(trajectory, first_of_next)
    if _snapshot(trajectory, earlier[-1]).distance_to(start) < _SAME_PLACE:
        return earlier[-1:]
    n_kept = count_before(trajectory, earlier, start.time)
    if n_kept in (0, len(earlier)):
        return []
    kept, dropped = (_snapshot(trajectory, number) for number in earlier[n_kept - 1 : n_kept + 1])
    is_restart = kept.distance_to(start) < 1.5 * kept.distance_to(dropped)
    return earlier[n_kept:] if is_restart else []


def time_slack(time: float, unit: str) -> float:
    """The rounding of a time in single precision. Steps and frames are exact, however large."""
    return 2e-7 * abs(time) + 1e-9 if unit == "ps" else 1e-3


def count_before(trajectory: ProtoReader, frames: Any, time: float, inclusive: bool = False) -> int:
    """How many of ``frames``, which are in order of time, lie before ``time``.

    Times that differ only by the rounding of single precision count as equal.
    """
    slack = time_slack(time, time_unit(trajectory))
    limit = time + slack if inclusive else time - slack
    return bisect_left(frames, limit, key=lambda number: trajectory[int(number)].time)


def _snapshot(trajectory: ProtoReader, number: int) -> _Snapshot:
    ts = trajectory[number]
    box = None if ts.dimensions is None else ts.dimensions.copy()
    return _Snapshot(ts.time, ts.positions[:: 1 + ts.n_atoms // 2000].copy(), box)


def frames_between(
    trajectory: ProtoReader, begin: float | None, end: float | None, step: int
) -> np.ndarray:
    """The frames from ``begin`` to ``end``, both included, without lost and repeated ones."""
    _check_units(time_unit(trajectory), begin, end)
    lost, notes = cut_off_frames(trajectory)
    if repeated := repeated_frames(trajectory, lost):
        notes.append(f"Left out {name_frames(repeated)}, which the next file holds again.")
    for note in notes:
        warn(note)
    frames = np.setdiff1d(np.arange(len(trajectory)), lost + repeated)
    chosen = frames if begin is None and end is None else _within(trajectory, frames, begin, end)
    trajectory.rewind()
    make_ready(trajectory)
    return chosen[::step]


def _check_units(unit: str, begin: float | None, end: float | None) -> None:
    for option, time in (("-b", begin), ("-e", end)):
        if isinstance(time, Picoseconds) and unit != "ps":
            raise MembraneError(
                f"{option} has a unit of time, but the trajectory holds only {unit} numbers: give "
                f"the time between frames with --frame-interval, or that of one {unit} with "
                f"--timestep, or count {unit}s with a bare number."
            )


def _within(
    trajectory: ProtoReader, frames: np.ndarray, begin: float | None, end: float | None
) -> np.ndarray:
    def time(row: int) -> float:
        return float(trajectory[int(frames[row])].time)

    if doubt := false_header(trajectory):
        warn(doubt)
    joins = np.searchsorted(frames, [part.frames[0] for part in _parts(trajectory)])
    if any(time(row) < time(row - 1) for row in joins if 0 < row < len(frames)):
        raise MembraneError(
            "Times run backwards from one trajectory to the next, so -b and -e are ambiguous: "
            "give the files in order of time, or --frame-interval if each one's clock starts over."
        )
    start = 0 if begin is None else count_before(trajectory, frames, begin)
    stop = len(frames) if end is None else count_before(trajectory, frames, end, inclusive=True)
    if start >= stop:
        unit = time_unit(trajectory)
        span = f"from {round(time(0), 3):.12g} to {round(time(-1), 3):.12g}"
        choice = f"times {span} ps" if unit == "ps" else f"{unit}s {span}"
        raise MembraneError(f"No frame lies between -b and -e: choose {choice}.")
    return frames[start:stop]
