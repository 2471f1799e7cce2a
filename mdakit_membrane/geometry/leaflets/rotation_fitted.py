"""Leaflets of coordinates that a rotational fit turned in their box, found without their images."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader
from MDAnalysis.coordinates.timestep import Timestep

from mdakit_membrane.geometry.frame import Frame, read_frame
from mdakit_membrane.geometry.surfaces.flat import Plane
from mdakit_membrane.geometry.surfaces.outline import hull_of
from mdakit_membrane.kernels.cell_list import nearest_points

from .assignment import Assignment, Shape
from .finder import LeafletFinder

ROOM = 3.0
"""The box is widened this many times, which takes all images out of reach."""
_ALIGNED = 0.45
"""The mean squared cosine of the lipids to a flat or buckled membrane's axis. A vesicle has 1/3."""
_SPANNING = 0.8
"""A patch that covers this share of the box's face was periodic before it was turned."""


class RotationFittedLeaflets:
    """Leaflets from a planned finder, which sees each frame in a box too wide for images to touch."""

    key: Hashable = "lone"
    notes: Sequence[str] = ()

    def __init__(self, finder: LeafletFinder) -> None:
        self._finder = finder

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        self._finder.plan(trajectory, frames)

    def shapes_in(self, trajectory: ProtoReader, number: int) -> list[Shape]:
        return list(self.assign(read_frame(trajectory, number)).shapes.values())

    def assign(self, frame: Frame) -> Assignment:
        return frame.once(self.key, self._assign) if frame.is_finite else self._finder.assign(frame)

    def roomy(self, frame: Frame) -> Frame:
        """The frame in a box that is wider along the membrane. It may be wrapped along its normal."""
        return frame.once("roomy", self._roomy)

    def _roomy(self, frame: Frame) -> Frame:
        factors = np.full((3, 1), ROOM)
        if (axis := self._axis(frame)) is not None:
            factors[axis] = 1.0
        ts = Timestep.from_coordinates(frame.positions)
        ts.frame, ts.triclinic_dimensions = frame.number, factors * frame.cell.vectors
        roomy = Frame(ts)
        _mend_torn(*self._finder.of_ends(roomy), roomy.cell.vectors)
        return roomy

    def _axis(self, frame: Frame) -> int | None:
        """The cell vector that leaves the face along which the lipids lie, if there is one."""
        axes = self._finder.heads_and_axes(frame)[1]
        directors = axes / (np.linalg.norm(axes, axis=1, keepdims=True) + 1e-9)
        normals = np.array([Plane.of(frame.cell, axis).axes[2] for axis in range(3)])
        alignment = np.mean((directors @ normals.T) ** 2, axis=0)
        return int(alignment.argmax()) if alignment.max() > _ALIGNED else None

    def _assign(self, frame: Frame) -> Assignment:
        """The finder sees discs. Each gets its upper side back, and a bilayer's shape if it covers a face."""
        roomy, axis = self.roomy(frame), self._axis(frame)
        found = self._finder.assign(roomy)
        if axis is None:
            return _turned_to(found, self._finder.assign(frame).sides)
        plane, (heads, axes) = Plane.of(frame.cell, axis), self._finder.heads_and_axes(roomy)
        shapes = dict(found.shapes)
        for index, shape in found.shapes.items():
            area = hull_of(heads[found.nearby == index] @ plane.axes[:2].T).area
            if shape.has_edge and area > _SPANNING * plane.area:
                shapes[index] = replace(shape, rank=2, axis=axis, facing=1)
        return replace(_turned_to(found, np.sign(axes @ plane.axes[2])), shapes=shapes)


def _mend_torn(heads: np.ndarray, axes: np.ndarray, vectors: np.ndarray) -> None:
    """Give a lipid that was split over the boundary before the fit a neighbor's axis, in place.

    No periodic image makes such a lipid whole.
    """
    lengths = np.linalg.norm(axes, axis=1)
    is_torn = lengths > 2 * np.median(lengths)
    nearest = nearest_points(heads[~is_torn], heads[is_torn], vectors, 10.0, np.inf)[0]
    axes[is_torn] = axes[~is_torn][nearest]


def _turned_to(found: Assignment, rough_sides: np.ndarray) -> Assignment:
    """The assignment with each open membrane flipped, if need be, to agree with ``rough_sides``."""
    sides = found.sides.copy()
    for index, shape in found.shapes.items():
        members = found.nearby == index
        if shape.has_edge and np.sum(rough_sides[members] * sides[members]) < 0:
            sides[members] *= -1
    return found.with_sides(sides)
