"""The membranes that can be crossed, and each molecule's depth in them."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.cell import wrap
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import LOWER, UPPER, Assignment, Shape
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.midplane import REACH, FlatMidplane, curved_midplanes, flat_midplanes

from .concentration import midplane_areas

_MOST_MARKERS = 50
_PROBES_IN_A_RUN, _FEWEST_PROBES = 150_000, 5_000
_VOXEL = REACH / 2
"""Its diagonal is shorter than ``REACH``, so no midplane parts it if one of its points is further."""


class Depths(NamedTuple):
    """One frame, for M membranes, N molecules and B bins."""

    depths: np.ndarray
    """(M, N) in Å, from each midplane. In curved geometry NaN where another is nearer."""
    limits: np.ndarray
    """(M, 2), the depths beyond which another flat membrane is nearer."""
    periods: np.ndarray
    """(M,), the distance from each membrane to its periodic image. Infinite if it has an inside."""
    volumes: np.ndarray
    """(M, B) in Å³, of the bins, without what is nearer to another membrane."""


def has_two_sides(shape: Shape) -> bool:
    """Whether the only way from one side to the other leads through it, or round the box."""
    return not (shape.has_edge or shape.is_single)


def marker_lipids(assignment: Assignment) -> list[np.ndarray]:
    """Some lipids of each bilayer with two sides. They tell which it is in other frames."""
    markers = []
    for index, shape in assignment.shapes.items():
        members = np.flatnonzero((assignment.nearby == index) & (assignment.sides != 0))
        has_both = np.isin((UPPER, LOWER), assignment.sides[members]).all()
        if has_two_sides(shape) and (has_both or assignment.spanning[members].any()):
            markers.append(members[:: 1 + len(members) // _MOST_MARKERS])
    return markers


def _halfway_to_neighbors(own: FlatMidplane, planes: list[FlatMidplane]) -> tuple[float, float]:
    """The depths halfway to the next midplane below and above, which may be its own image."""
    below = above = own.period
    for other in planes:
        if other is not own:
            height = (other.normal @ own.normal) * (other.level + other.center)
            gap = (height - own.level - own.center) % own.period
            below, above = min(below, own.period - gap), min(above, gap)
    return -below / 2, above / 2


class Barriers:
    """The same membranes in each frame of a run, with bins whose ``edges`` lie about each midplane."""

    def __init__(
        self, setup: MembraneSetup, markers: list[np.ndarray], edges: np.ndarray, n_frames: int
    ) -> None:
        self._setup, self._markers, self.edges = setup, markers, edges
        self._probes = np.empty((0, 3))
        if setup.geometry == "curved":
            from scipy.stats.qmc import Halton

            count = max(_FEWEST_PROBES, _PROBES_IN_A_RUN // max(n_frames, 5))
            self._probes = Halton(3, scramble=False).random(count)

    def __len__(self) -> int:
        return len(self._markers)

    def measure(self, frame: Frame, points: np.ndarray) -> Depths | None:
        """None if the frame lacks one of the membranes."""
        assignment = self._setup.source.assign(frame)
        indices = [
            int(np.bincount(assignment.nearby[lipids] + 1).argmax()) - 1 for lipids in self._markers
        ]
        shapes = [assignment.shapes[index] for index in set(indices) & assignment.shapes.keys()]
        if sum(map(has_two_sides, shapes)) < len(self):
            return None
        if self._setup.geometry == "planar":
            return self._flat(frame, points, indices)
        is_closed = np.array([assignment.shapes[index].is_closed for index in indices])
        return self._curved(frame, points, indices, is_closed)

    def _flat(self, frame: Frame, points: np.ndarray, indices: list[int]) -> Depths | None:
        found = flat_midplanes(self._setup, frame)
        if not found.keys() >= set(indices):
            return None
        planes = [found[index] for index in indices]
        depths = np.empty((len(planes), len(points)), np.float32)
        limits, volumes = np.empty((len(planes), 2)), np.empty((len(planes), len(self.edges) - 1))
        for row, plane in enumerate(planes):
            depths[row] = plane.depths(points)
            limits[row] = bottom, top = _halfway_to_neighbors(plane, planes)
            edges = np.minimum(np.maximum(self.edges, bottom), top)
            volumes[row] = plane.area * (edges[1:] - edges[:-1])
        return Depths(depths, limits, np.array([plane.period for plane in planes]), volumes)

    def _curved(
        self, frame: Frame, points: np.ndarray, indices: list[int], is_closed: np.ndarray
    ) -> Depths | None:
        """The bins' volumes are counted with evenly spread probes, which holds for any shape."""
        midplanes, cell = curved_midplanes(self._setup, frame), frame.cell
        if not np.isin(indices, midplanes.membranes).all():
            return None
        probes = (self._probes + np.random.default_rng(frame.number).random(3)) @ cell.vectors
        counts = [np.histogram(midplanes.depths(probes, each), self.edges)[0] for each in indices]
        volumes = np.array(counts) * cell.volume / len(probes)
        if not (areas := midplane_areas(self.edges, volumes)).all():
            return None
        depths = np.array([midplanes.depths(points, index) for index in indices], np.float32)
        if len(far := np.flatnonzero(np.isnan(depths).all(axis=0))):
            depths[:, far] = self._far_depths(frame, points[far], indices)
        periods = np.where(is_closed, np.inf, cell.volume / areas)
        return Depths(depths, np.tile([-np.inf, np.inf], (len(depths), 1)), periods, volumes)

    def _far_depths(self, frame: Frame, points: np.ndarray, indices: list[int]) -> np.ndarray:
        """Beyond the bins only the side matters, so one point in each voxel is asked for it."""
        voxels = np.floor(wrap(points, frame.cell.vectors) / _VOXEL).astype(np.int64)
        keys = voxels @ (1, 2**20, 2**40)
        _, asked, owners = np.unique(keys, return_index=True, return_inverse=True)
        midplanes = curved_midplanes(self._setup, frame, np.inf)
        depths = np.array([midplanes.depths(points[asked], index) for index in indices])
        return np.copysign(np.maximum(np.abs(depths), REACH + 1), depths)[:, owners]
