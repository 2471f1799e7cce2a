"""Analyses of other packages, driven frame by frame as ``AnalysisBase.run`` drives them."""

from collections.abc import Sequence

from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.errors import MembraneError


def check(analysis: AnalysisBase) -> None:
    if type(analysis).run is not AnalysisBase.run:
        raise MembraneError(
            f"{type(analysis).__name__} has a run() of its own, which a shared pass would skip: "
            "run it separately."
        )


def step(
    analyses: Sequence[AnalysisBase], trajectory: ProtoReader, index: int, ts: Timestep
) -> None:
    """Some move the atoms, as ``RMSD`` does. Separate runs would see that only in memory."""
    restores = len(analyses) > 1 and not isinstance(trajectory, MemoryReader)
    number, positions = ts.frame, ts.positions.copy() if restores else None
    for analysis in analyses:
        if trajectory.ts.frame != number:
            ts = trajectory[number]
        if positions is not None:
            ts.positions[:] = positions
        analysis._frame_index, analysis._ts = index, ts
        analysis.frames[index], analysis.times[index] = number, ts.time
        analysis._single_frame()
