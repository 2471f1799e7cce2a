"""Checks of a trajectory before a run. Analyses that run together share them."""

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import name_frames
from mdakit_membrane.system.inclusions.unaccounted import unaccounted
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.trajectory.lost_frames import cut_off_frames, repeated_frames

from . import missing_lipids
from .box_check import find_mismatch
from .frame import fingerprint, once_per_plan, read_frame, spread_over


def lost_frames(trajectory: ProtoReader) -> list[int]:
    """The numbers of the frames that are cut off or hold no positions."""
    return once_per_plan("cut off", cut_off_frames, trajectory)[0]


def faults(trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids | None) -> list[str]:
    """Warnings about a wrong box, missing lipids, and frames that are cut off, empty or repeated."""
    lost, notes = once_per_plan("cut off", cut_off_frames, trajectory)
    repeated = once_per_plan("repeated", repeated_frames, trajectory, lost)
    mismatch = find_mismatch(lipids, trajectory, frames) if lipids else None
    found = [mismatch.warning, *notes] if mismatch else [*notes]
    if lipids and missing_lipids.are_missing(lipids, trajectory, frames):
        found.append(missing_lipids.WARNING)
    if len(twice := np.intersect1d(repeated, frames).astype(int)):
        found.append(
            f"The next file holds {name_frames(twice)} again, and both are counted: "
            "leave them out with frames=, or open the Universe with continuous=True."
        )
    return found


def spoils_all(trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids | None) -> bool:
    """Whether one of the `faults` leaves no result reliable."""
    mismatch = find_mismatch(lipids, trajectory, frames) if lipids else None
    return mismatch is not None and not mismatch.is_turned


def left_out(
    trajectory: ProtoReader, frames: np.ndarray, lipids: Lipids, grouped: np.ndarray
) -> list[str]:
    """A warning about molecules in the membrane that are given no area, from a few frames.

    ``grouped`` are the indices of the atoms, other than lipids', that the analysis accounts for.
    """
    visits = (read_frame(trajectory, number) for number in spread_over(frames))
    return once_per_plan(("left out", fingerprint(grouped)), unaccounted, lipids, grouped, visits)
