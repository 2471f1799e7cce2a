"""Analyses of other packages, driven frame by frame as ``AnalysisBase.run`` drives them."""

from collections.abc import Sequence

from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError


def check(guest: AnalysisBase) -> None:
    if type(guest).run is not AnalysisBase.run:
        raise MembraneError(
            f"{type(guest).__name__} has a run() of its own, which a shared pass would skip: "
            "run it separately."
        )


def step(guests: Sequence[AnalysisBase], trajectory: ProtoReader, index: int, ts: Timestep) -> None:
    """Some move the atoms, as ``RMSD`` does. Separate runs would see that only in memory."""
    restores = len(guests) > 1 and not isinstance(trajectory, MemoryReader)
    number, positions = ts.frame, ts.positions.copy() if restores else None
    for guest in guests:
        if trajectory.ts.frame != number:
            ts = trajectory[number]
        if positions is not None:
            ts.positions[:] = positions
        guest._frame_index, guest._ts = index, ts
        guest.frames[index], guest.times[index] = number, ts.time
        guest._single_frame()
