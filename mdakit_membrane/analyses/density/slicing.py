"""A frame cut into slices along one membrane's midplane."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.analyses.density.kernels import centered_heights
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Assignment
from mdakit_membrane.geometry.midplane import Midplanes, even_probes, rough_level
from mdakit_membrane.geometry.surfaces.flat import Plane
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.system.lipids.lipids import Lipids

_PROBES_IN_A_RUN, _FEWEST_PROBES = 1_000_000, 20_000


class Slices(NamedTuple):
    """One frame's atoms and volumes along the normal."""

    heights: np.ndarray
    """(N,), each atom's signed distance from the midplane, or NaN."""
    room: np.ndarray
    """(slices,) volumes in Å³."""
    is_own: np.ndarray
    """(slices,), whether no other membrane is nearer."""
    scale: float
    """What amounts and volumes are multiplied by, so that all frames count the same."""


class Slicing:
    """Cuts the frames of a run into slices, whose ``edges`` lie evenly about the midplane."""

    def __init__(
        self, lipids: Lipids, masses: np.ndarray, membrane: int, edges: np.ndarray, n_frames: int
    ) -> None:
        self._masses, self._membrane, self._edges = masses, membrane, edges
        self._n_probes = max(_FEWEST_PROBES, _PROBES_IN_A_RUN // n_frames)
        self.owners = np.full(len(masses), len(lipids), np.int32)
        """Each atom's lipid, or the number of lipids if it has none."""
        self.owners[lipids.atom_indices] = np.repeat(np.arange(len(lipids)), lipids.sizes)

    def flat(
        self, frame: Frame, assignment: Assignment, ends: tuple[np.ndarray, np.ndarray]
    ) -> Slices | None:
        """Flat slices about the center of mass of the membrane's lipids. None if it spans no face."""
        shape = assignment.shapes[self._membrane]
        if shape.axis is None:
            return None
        plane = Plane.of(frame.cell, shape.axis)
        normal, period = shape.facing * plane.axes[2], abs(plane.period[2])
        level = rough_level(ends, assignment, self._membrane, normal, period)
        if np.isnan(level):
            return None
        is_member = np.append(assignment.nearby == self._membrane, False)
        heights = centered_heights(
            frame.positions, normal, period, level, self.owners, self._masses, is_member
        )
        area, is_own = plane.area, np.ones(len(self._edges) - 1, bool)
        for other, its in assignment.shapes.items():
            if other != self._membrane and its.axis == shape.axis:
                up = its.facing * shape.facing
                its_level = up * rough_level(ends, assignment, other, up * normal, period)
                above = (its_level - level) % period
                is_own &= ~(self._edges[1:] > above / 2)
                is_own &= ~(self._edges[:-1] < (above - period) / 2)
        room = area * np.diff(self._edges.clip(-period / 2, period / 2))
        return Slices(heights, room, is_own, 1 / area)

    def curved(self, frame: Frame, leaflets: list[Leaflet]) -> Slices | None:
        """Slices that follow a curved midplane. Their volumes are counted with evenly spread probes.

        That holds for any shape, also where slices meet their own images or end in a center.
        """
        vectors = frame.cell.vectors
        midplanes = Midplanes.of(leaflets, vectors)
        if self._membrane not in midplanes.membranes:
            return None
        heights = midplanes.heights(frame.positions, self._membrane)
        probes = even_probes(self._n_probes, frame.number) @ vectors
        limits, n_slices = (self._edges[0], self._edges[-1]), len(self._edges) - 1
        counts = np.histogram(midplanes.heights(probes, self._membrane), n_slices, limits)[0]
        room = counts * abs(np.linalg.det(vectors)) / len(probes)
        return Slices(heights, room, np.ones(n_slices, bool), 1.0)
