"""Surfaces without periodic images, for coordinates that a rotational fit turned in their box."""

from dataclasses import replace

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.geometry.leaflets.rotation_fitted import ROOM

from .curved import CurvedSurface
from .flat import FlatSurface, Plane
from .outline import Cuts, Outline, hull_of

_LEAST_SLOPE, _LEAST_RISE = 0.02, 5.0
"""A patch keeps the box's normal up to this slope, or this rise in Å from side to side.
The roughness of its heads alone may give nearly as much."""
_RIM = 12.0
"""The width in Å of the rim whose heights give the tilt."""


def patch_surface(
    frame: Frame, membrane: int, shape: Shape, surface: FlatSurface | CurvedSurface
) -> FlatSurface | CurvedSurface:
    """The surface as a patch with an outline, near which nothing is measured.

    A curved one must be in a widened box already.
    """
    if isinstance(surface, FlatSurface):
        return _flat_patch(frame, membrane, surface)
    if shape.axis is None:
        return replace(surface, outline=Cuts())
    plane = Plane.of(frame.cell, shape.axis)
    points = surface.smoothed.points
    axes = _leveling_turn(points @ plane.axes.T) @ plane.axes
    return replace(surface, outline=Outline.within(points, axes[:2], plane.area))


def _flat_patch(frame: Frame, membrane: int, surface: FlatSurface) -> FlatSurface:
    """A flat patch in a widened box. Both leaflets share one plane, which has the tilt of the first."""
    plane = surface.plane
    places = np.column_stack([surface.points[:, :2], surface.heights])
    turn = frame.once(("tilt", membrane), lambda _: _leveling_turn(places))
    places = places @ turn.T
    points = places * (1, 1, 0)
    return FlatSurface(
        Plane(turn @ plane.axes, ROOM * plane.cell, turn @ plane.period),
        points,
        np.ascontiguousarray(places[:, 2]),
        surface.outward,
        Outline.within(points, np.eye(3)[:2], plane.area),
    )


def _leveling_turn(places: np.ndarray) -> np.ndarray:
    """The rotation that levels a patch of (N, 3) places. Its last row is the patch's normal."""
    slopes = _slopes_across(places)
    if np.linalg.norm(slopes) < _LEAST_SLOPE or np.ptp(places[:, :2] @ slopes) < _LEAST_RISE:
        return np.eye(3)
    first, normal = np.array([1.0, 0.0, slopes[0]]), np.append(-slopes, 1.0)
    axes = np.array([first, np.cross(normal, first), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _slopes_across(places: np.ndarray) -> np.ndarray:
    """A patch's tilt, from the heights of opposite rims. They were level before the rotational fit."""
    sides = hull_of(places[:, :2]).sides
    beyond = places[:, :2] @ sides[:, :2].T + sides[:, 2]
    on_rim = beyond.max(axis=1) > -_RIM
    outward = sides[beyond[on_rim].argmax(axis=1), :2]
    moments = outward.T @ (places[on_rim] - places[on_rim].mean(axis=0))
    return np.linalg.lstsq(moments[:, :2], moments[:, 2], rcond=None)[0]
