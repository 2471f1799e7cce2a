"""What a few frames tell before the run: the membranes, their heads, and how far molecules step."""

from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry import midplane
from mdakit_membrane.geometry.frame import read_frame, spread_over
from mdakit_membrane.geometry.membrane_setup import MembraneSetup

from .barriers import Barriers, Depths, marker_lipids
from .concentration import BIN_WIDTH
from .crossings import LONG_STEP
from .permeants import Permeants

_COMMON, _FEWEST_LONG = 0.01, 10
"""The share of long steps, and their number in the sample, from which a run is refused."""
_PLACES = 3


class Survey(NamedTuple):
    barriers: Barriers
    heads: float
    """Their mean distance from the midplane, in Å."""
    n_left_out: int
    """The number of membranes without two sides."""


def survey(setup: MembraneSetup, trajectory: ProtoReader, frames: np.ndarray) -> Survey:
    """The membranes that most of a few frames have. Refuses a system with none to cross."""
    shapes: list[Any] = []
    found, distances, reach = [], [], 0.0
    for number in spread_over(frames):
        if not (frame := read_frame(trajectory, number)).is_finite:
            continue
        assignment = setup.source.assign(frame)
        shapes += assignment.shapes.values()
        if markers := marker_lipids(assignment):
            found.append((markers, len(assignment.shapes) - len(markers)))
            heads = frame.positions[setup.lipids.head_atoms[assignment.sides != 0]]
            distances.append(np.abs(midplane.depths(setup, frame, heads, None)))
            reach = max(reach, 0.6 * np.linalg.norm(frame.cell.vectors, axis=1).max())
    if not found:
        what = f"the lipids form {shapes[0].describe()}" if shapes else "none can be found"
        raise MembraneError(
            f"There is no bilayer with two sides to cross, as {what}: use one that spans the box "
            "or is closed, or begin where it has formed."
        )
    markers, n_left_out = sorted(found, key=lambda each: len(each[0]))[len(found) // 2]
    half = int((reach if setup.geometry == "planar" else midplane.REACH - 2) / BIN_WIDTH)
    barriers = Barriers(setup, markers, np.arange(-half, half + 1) * BIN_WIDTH, len(frames))
    return Survey(barriers, float(np.nanmean(np.concatenate(distances))), n_left_out)


def check_steps(
    trajectory: ProtoReader,
    frames: np.ndarray,
    barriers: Barriers,
    permeants: Permeants,
    half_width: float,
) -> None:
    """Refuse frames between which steps near half the box are common, and a core that fills it.

    Two steps in a row must show that, in most of a few places, as one step may lie at a join.
    """
    usual, n_long = [], np.zeros(len(permeants.names))
    for row in spread_over(np.arange(max(1, len(frames) - 2)), _PLACES):
        tried = [_depths(trajectory, number, barriers, permeants) for number in frames[row:][:3]]
        if len(found := [each for each in tried if each]) < len(tried):
            continue
        periods = found[0].periods[:, None]
        if np.isinf(periods).all():  # no way leads round a closed membrane
            return
        if half_width >= periods.min() / 2:
            raise MembraneError(
                f"A core of half width {half_width:.3g} Å leaves no solvent, as the membrane is "
                f"{periods.min():.3g} Å from its periodic image: give a smaller half_width."
            )
        steps = np.abs(np.diff([each.depths for each in found], axis=0))
        is_long = (np.minimum(steps, periods - steps) > LONG_STEP * periods).any(axis=1)
        counts = np.array([np.bincount(permeants.species, each) for each in is_long])
        usual.append(counts.min(axis=0))
        n_long += counts.sum(axis=0)
    if not usual:
        return
    shares = np.median(usual, axis=0) / np.bincount(permeants.species)
    shares = np.where(n_long < _FEWEST_LONG, 0, shares)
    if shares.max() > _COMMON:
        raise MembraneError(
            f"The frames are too far apart for permeation: {100 * shares.max():.2g} % of the steps "
            f"of {permeants.names[shares.argmax()]} are near half the box, so a crossing cannot be "
            "told from a trip round the box. Analyze every frame, save frames more often (every "
            "10 to 50 ps for water), or follow slower molecules with permeants=."
        )


def _depths(
    trajectory: ProtoReader, number: int, barriers: Barriers, permeants: Permeants
) -> Depths | None:
    frame = read_frame(trajectory, number)
    return barriers.measure(frame, permeants.positions(frame)) if frame.is_finite else None
