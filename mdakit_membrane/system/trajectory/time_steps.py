"""Whether a run's times can support a rate: known, rising and evenly spaced."""

from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError, name_frames

from .clock import GIVE_INTERVAL, time_unit

_MOST_SAMPLED = 8


class Steps(NamedTuple):
    rows: np.ndarray
    """The rows of the results, without the frames that repeat where two files join."""
    dt: float
    notes: list[str]


def unknown_times(unit: str) -> str:
    """The message for a trajectory whose times are not in ps, or an empty string."""
    if unit == "ps":
        return ""
    if unit == "step":
        return f"The trajectory holds step numbers: {GIVE_INTERVAL}, or a step's with --timestep."
    return f"The trajectory holds no times: {GIVE_INTERVAL}."


def check_several(frames: np.ndarray) -> None:
    if len(np.unique(frames)) < 2:
        raise MembraneError("There is one frame, and this needs many: give a trajectory with -f.")


def check_times(trajectory: ProtoReader, frames: np.ndarray) -> None:
    """Refuse unknown or uneven times from a few pairs of frames. `even_steps` checks them all."""
    check_several(frames)
    if fault := unknown_times(time_unit(trajectory)):
        raise MembraneError(fault)
    firsts = np.linspace(0, len(frames) - 2, _MOST_SAMPLED).round().astype(int)
    rows = np.union1d(firsts, firsts + 1)
    times = np.array([trajectory[int(frames[row])].time for row in rows], float)
    steps, follows, slack = np.diff(times), np.diff(rows) == 1, _slack(times)
    usual = _usual_step(steps[follows], slack)
    is_odd = (steps < -slack) | (follows & (steps > slack) & (np.abs(steps - usual) > slack))
    if is_odd.any():
        raise _uneven(frames[rows[1:]], steps, is_odd, usual)


def without_repeats(frames: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The rows whose time differs from that of the row before, and a notice about the others.

    If most times repeat they tell nothing, and all rows stay.
    """
    repeats = np.flatnonzero(np.diff(times) == 0) + 1
    if not len(repeats) or 2 * len(repeats) >= len(times):
        return np.arange(len(times)), []
    notice = (
        f"left out {name_frames(frames[repeats])}, with the time of the frame before, as at a join."
    )
    return np.delete(np.arange(len(times)), repeats), [notice]


def even_steps(frames: np.ndarray, times: np.ndarray) -> Steps:
    """The time step in ps and the rows that it separates. Uneven times are refused."""
    check_several(frames)
    rows, notes = without_repeats(frames, times)
    steps, slack = np.diff(times[rows]), _slack(times)
    usual = _usual_step(steps, slack)
    if (is_odd := np.abs(steps - usual) > slack).any():
        raise _uneven(frames[rows[1:]], steps, is_odd, usual)
    return Steps(rows, float(steps.mean()), notes)


def _slack(times: np.ndarray) -> float:
    """The tolerance of a time step, as engines write times in single precision or few decimals."""
    return float(2.5e-7 * np.abs(times).max() + 1e-3 * np.abs(np.diff(times)).min())


def _usual_step(steps: np.ndarray, slack: float) -> float:
    if np.mean(np.abs(steps) <= slack) > 0.5:
        raise MembraneError(f"Most frames repeat the time of the one before: {GIVE_INTERVAL}.")
    return float(np.median(np.abs(steps[np.abs(steps) > slack])))


def _uneven(
    frames: np.ndarray, steps: np.ndarray, is_odd: np.ndarray, usual: float
) -> MembraneError:
    first = int(np.argmax(is_odd))
    how = "runs backwards" if steps[first] < 0 else f"steps by {steps[first]:.6g} ps"
    return MembraneError(
        f"The times are uneven: up to frame {frames[first]} time {how}, and the usual step is "
        f"{usual:.6g} ps. Choose an evenly spaced stretch with -b and -e, or start= and stop=. "
        f"If only the clock is wrong, as when it restarts in each file, {GIVE_INTERVAL}."
    )
