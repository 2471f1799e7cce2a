"""Whether a trajectory's times can be believed, judged once for all analyses that give a rate."""

from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.lib.distances import distance_array

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.trajectory import clock

from .frame import Frame, once_per_plan, read_frame

_PAIRS_OF_FRAMES, _LONG_LAG = 3, 20
_FEWEST_LIPIDS, _MOST_LIPIDS, _MOST_NEIGHBORS = 10, 200, 500
_RATTLING, _RATTLING_OF_ONE_PARTICLE = 0.5, 5.0
"""In Å², what takes no time to speak of: for any lipid, and more for one of few particles."""
_FASTEST = 0.5
"""A diffusion coefficient in Å²/ps, some thirty times that of hot coarse-grained lipids."""
_CLOSE, _FASTEST_IF_CLOSE = 9.5, 0.06
"""Frames under 10 ps apart are seldom saved and often made up, so they get a narrower margin."""
_MEDIAN_OF_SQUARE = 0.455
"""The median of the square of a normal variable, over its mean."""


class _Move(NamedTuple):
    """What the lipids do between two frames."""

    time: float
    interval: float
    """The time from one frame of the trajectory to the next."""
    msd: float


def doubt_about_times(trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids) -> str:
    """The warning for times in ps that look made up, or an empty string.

    Times from `set_frame_interval` are always believed.
    """
    return once_per_plan("doubtful times", _doubt, trajectory, np.unique(frames), lipids)


def _doubt(trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids) -> str:
    is_given = clock.has_given_interval(trajectory)
    if is_given or len(frames) < 2 or clock.time_unit(trajectory) != "ps":
        return ""
    return clock.false_header(trajectory) or _doubt_from_motion(trajectory, frames, lipids)


def _doubt_from_motion(trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids) -> str:
    """Close frames are compared over a longer lag too, where slow lipids outrun their rattling."""
    if len(lipids) < _FEWEST_LIPIDS:
        return ""
    lipids = lipids.subset(np.arange(0, len(lipids), 1 + len(lipids) // _MOST_NEIGHBORS))
    moves = _moves(trajectory, frames, 1, lipids)
    doubt, lag = _too_fast(moves, lipids), min(_LONG_LAG, len(frames) // _PAIRS_OF_FRAMES - 1)
    if not doubt and lag > 1 and any(move.interval < _CLOSE for move in moves):
        return _too_fast(_moves(trajectory, frames, lag, lipids), lipids)
    return doubt


def _too_fast(moves: list[_Move], lipids: Lipids) -> str:
    """The warning if most moves are too long. One alone may come from a broken frame, or a join."""
    rattling = _RATTLING + _RATTLING_OF_ONE_PARTICLE / np.median(lipids.sizes)
    too_long = []
    for move in moves:
        fastest = _FASTEST_IF_CLOSE if move.interval < _CLOSE else _FASTEST
        if move.msd > rattling + 4 * fastest * move.time:
            too_long.append(move)
    if 2 * len(too_long) <= len(moves):
        return ""
    time, interval, msd = too_long[0]
    return (
        f"The times are doubtful, with frames {interval:.3g} ps apart, as lipids would move "
        f"{np.sqrt(msd):.1f} Å in {time:.3g} ps: {clock.GIVE_INTERVAL}."
    )


def _moves(trajectory: ProtoReader, frames: np.ndarray, lag: int, lipids: Lipids) -> list[_Move]:
    """Over ``lag`` of these frames, in a few parts of the run that share no frame."""
    parts = np.array_split(frames, min(_PAIRS_OF_FRAMES, len(frames) // (lag + 1)))
    return list(filter(None, (_move(trajectory, part[0], part[lag], lipids) for part in parts)))


def _move(trajectory: ProtoReader, first: int, last: int, lipids: Lipids) -> _Move | None:
    """None if a frame is unusable or the time does not advance. Other checks name those."""
    times, centers, cells = [], [], []
    for number in (first, last):
        try:
            frame = read_frame(trajectory, number)
        except MembraneError:
            return None
        if not frame.is_finite:
            return None
        times.append(float(trajectory.ts.time))
        centers.append(_centers(frame, lipids))
        cells.append(frame.cell.vectors)
    if (time := times[1] - times[0]) <= 0:
        return None
    return _Move(time, time / (last - first), _msd_among_neighbors(centers, cells))


def _centers(frame: Frame, lipids: Lipids) -> np.ndarray:
    """(L, 3) centers of whole molecules, which rattle far less than their heads do."""
    heads = frame.positions[lipids.head_atoms].astype(float)
    arms = frame.positions[lipids.atom_indices] - np.repeat(heads, lipids.sizes, axis=0)
    arms = minimum_images(arms, frame.cell.vectors)
    return heads + np.add.reduceat(arms, lipids.starts) / lipids.sizes[:, None]


def _msd_among_neighbors(centers: list[np.ndarray], cells: list[np.ndarray]) -> float:
    """The mean squared change of the distance between neighbors, from one frame to another.

    Each of the two adds its motion along one axis, so this is one lipid's MSD in the plane. Drift,
    centering and a rotational fit do not change it.
    """
    own = np.arange(0, len(centers[0]), 1 + len(centers[0]) // _MOST_LIPIDS)
    distances = distance_array(centers[0][own], centers[0])
    distances[np.arange(len(own)), own] = np.inf
    nearest = distances.argmin(axis=1)
    before, after = (
        np.linalg.norm(minimum_images(points[nearest] - points[own], vectors), axis=1)
        for points, vectors in zip(centers, cells, strict=True)
    )
    return float(np.median((after - before) ** 2)) / _MEDIAN_OF_SQUARE
