"""A leaflet in a protein's frame of reference: tessellated in the true box, then centered and turned.

Places in the membrane's plane are complex numbers here, so that a rotation is a product.
"""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.system.graphs import spanning_tree

from .anchors import scattered
from .flat import FlatSurface, Plane

_MOST_ANCHORS = 800
_THINNEST = 3.8
"""In Å, the standard deviation across a body that has a direction. One helix has up to 3, two 4.5."""
_MARGIN = 5.0
"""In Å. Atoms this far beyond the heads still count as in the membrane."""
_REACH = 15.0
"""In Å. A place further than this from every point is in a pore or beyond an edge."""
_N_NEARBY = 24
_LEAST_LIKENESS, _LARGEST_MISFIT = 0.8, 6.0
"""The limits of a good fit to the reference: the correlation, and the RMSD in the plane in Å."""


def _as_complex(points: np.ndarray) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]


def _as_points(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places.real, places.imag, np.zeros(len(places))])


def _vectors(plane: Plane) -> np.ndarray:
    return np.vstack([plane.cell[:2], plane.period])


def shortest_in_plane(offsets: np.ndarray, plane: Plane) -> np.ndarray:
    """The minimum image of complex offsets within the plane."""
    vectors = np.vstack([plane.cell[:2], (0, 0, np.abs(plane.cell).sum())])
    return _as_complex(minimum_images(_as_points(offsets), vectors))


def half_width(plane: Plane) -> float:
    """Half the width of the square that holds all places nearer to the protein than to its images."""
    places = np.mgrid[:32, :32].reshape(2, -1).T / 32 @ plane.cell[:2, :2] @ (1, 1j)
    offsets = shortest_in_plane(places, plane)
    return float(max(np.abs(offsets.real).max(), np.abs(offsets.imag).max()))


class Pose(NamedTuple):
    """A leaflet in one frame, with the protein's place on it."""

    surface: FlatSurface
    center: complex
    turn: complex
    """The rotation from the protein's first direction to its present one, as a unit complex number."""
    fits: bool
    """Whether its turned shape is still like its first one."""

    def distances(self) -> np.ndarray:
        """From the center to the nearest image of each point."""
        offsets = _as_complex(self.surface.points) - self.center
        return np.abs(shortest_in_plane(offsets, self.surface.plane))

    def points_at(self, places: np.ndarray) -> np.ndarray:
        """The point at each place of the protein's frame. -1 for none, or nearer to its image."""
        plane, offsets = self.surface.plane, places * self.turn
        is_own = np.abs(shortest_in_plane(offsets, plane)) > np.abs(offsets) - 1e-6
        queries, found = _as_points(offsets[is_own] + self.center), np.full(len(places), -1)
        found[is_own] = nearest_points(self.surface.points, queries, plane.cell, 8.0, _REACH)[0]
        return found


class Body:
    """A protein as it is in a reference frame, to which it is fitted in the others.

    Its part in the membrane counts, so that a swaying domain outside does not move the map.
    One that does not reach the membrane's core counts as a whole.
    """

    def __init__(
        self, anchors: np.ndarray, surface: FlatSurface, other: FlatSurface | None
    ) -> None:
        """``anchors`` are (n, 3) places in the box, and ``other`` is the opposite leaflet."""
        self._rows = scattered(len(anchors), _MOST_ANCHORS)
        plane, period = surface.plane, surface.plane.period[2]
        self._link(anchors[self._rows] @ plane.axes.T, _vectors(plane))
        thickness = 20.0 if other is None else (surface.level - other.level) * surface.outward
        self._half = thickness % abs(period) / 2
        whole = self._whole(anchors, plane)
        self._counted = self._in_membrane(whole, surface)
        arms = whole[self._counted] - whole[self._counted].mean(axis=0)
        self._shape = _as_complex(arms)
        self.radius = float(np.abs(self._shape).max())
        self.has_direction = _has_direction(arms)

    def _link(self, places: np.ndarray, vectors: np.ndarray) -> None:
        """Join the atoms by the shortest steps, along which the protein can be made whole."""
        pairs = np.column_stack(np.triu_indices(len(places), 1))
        lengths = np.linalg.norm(minimum_images(np.subtract(*places[pairs.T]), vectors), axis=1)
        order, self._parents = spanning_tree(len(places), pairs, lengths, 0)
        self._paths = np.zeros((len(places),) * 2)  # which steps lead from the first atom to each
        for atom in order[1:]:
            self._paths[atom] = self._paths[self._parents[atom]]
            self._paths[atom, atom] = 1

    def _whole(self, anchors: np.ndarray, plane: Plane) -> np.ndarray:
        places = anchors[self._rows] @ plane.axes.T
        steps = minimum_images(places - places[self._parents], _vectors(plane))
        return places[0] + self._paths @ steps

    def _in_membrane(self, whole: np.ndarray, surface: FlatSurface) -> np.ndarray:
        center = self._beside(whole.mean(axis=0), surface)
        distances = Pose(surface, complex(*center[:2]), 1, True).distances()
        level = surface.heights[np.argsort(distances)[:_N_NEARBY]].mean()
        heights = whole[:, 2] - whole[:, 2].mean() + center[2]
        depths = np.abs(heights - (level - surface.outward * self._half))
        is_inside = depths < self._half + _MARGIN
        is_embedded = is_inside.sum() >= 3 and depths.min() < self._half / 2
        return is_inside if is_embedded else np.ones(len(whole), bool)

    def _beside(self, place: np.ndarray, surface: FlatSurface) -> np.ndarray:
        """The image of a place that is nearest to the midplane. In a triclinic box others lie aside."""
        period, midplane = surface.plane.period, surface.level - surface.outward * self._half
        return place + np.rint((midplane - place[2]) / period[2]) * period

    def pose(self, anchors: np.ndarray, surface: FlatSurface) -> Pose:
        """The protein's center in this frame, and its least-squares rotation about the normal."""
        places = self._whole(anchors, surface.plane)[self._counted]
        shape = _as_complex(places - places.mean(axis=0))
        overlap = np.vdot(self._shape, shape)
        norm = np.linalg.norm(self._shape) * np.linalg.norm(shape)
        center = complex(*self._beside(places.mean(axis=0), surface)[:2])
        turn = np.exp(1j * np.angle(overlap))
        misfit = np.sqrt(np.mean(np.abs(shape - turn * self._shape) ** 2))
        fits = abs(overlap) >= _LEAST_LIKENESS * norm and misfit <= _LARGEST_MISFIT
        return Pose(surface, center, turn, bool(fits))


def _has_direction(arms: np.ndarray) -> bool:
    """Whether a shape defines a direction in the plane.

    A rod does not unless it lies in the plane: its tilt and its spin are unrelated.
    """
    variances, axes = np.linalg.eigh(arms.T @ arms / len(arms))
    is_lying = abs(axes[2, 2]) < 0.5
    return bool(variances[2 if is_lying else 1] > _THINNEST**2)
