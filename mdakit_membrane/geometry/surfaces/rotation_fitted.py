"""Surfaces without periodic images, for coordinates that a rotational fit turned in their box."""

from dataclasses import replace

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.geometry.leaflets.rotation_fitted import ROOM
from mdakit_membrane.geometry.surfaces.curved import CurvedSurface
from mdakit_membrane.geometry.surfaces.flat import FlatSurface, Plane
from mdakit_membrane.geometry.surfaces.outline import Cuts, Outline, hull_of

_LEAST_SLOPE, _LEAST_RISE = 0.02, 5.0
"""A patch keeps the box's normal up to this slope, or this rise in Å from side to side.
The roughness of its heads alone may give nearly as much."""
_RIM = 12.0
"""The width in Å of the rim whose heights give the tilt."""


def patch_surface(
    frame: Frame, membrane: int, shape: Shape, surface: FlatSurface | CurvedSurface
) -> FlatSurface | CurvedSurface:
    """With an edge, near which nothing is measured. A curved one must be in a roomy box already."""
    if isinstance(surface, FlatSurface):
        return _flat_patch(frame, membrane, surface)
    if shape.axis is None:
        return replace(surface, outline=Cuts())
    plane = Plane.of(frame.cell, shape.axis)
    points = surface.smoothed.points
    axes = _leveling_turn(points @ plane.axes.T) @ plane.axes
    return replace(surface, outline=Outline.within(points, axes[:2], plane.area))


def _flat_patch(frame: Frame, membrane: int, surface: FlatSurface) -> FlatSurface:
    """Both leaflets are put in one plane, which follows the tilt of the first."""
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
    """The rows are axes whose last is normal to the patch of (N, 3) places."""
    slopes = _slopes_across(places)
    if np.linalg.norm(slopes) < _LEAST_SLOPE or np.ptp(places[:, :2] @ slopes) < _LEAST_RISE:
        return np.eye(3)
    first, normal = np.array([1.0, 0.0, slopes[0]]), np.append(-slopes, 1.0)
    axes = np.array([first, np.cross(normal, first), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _slopes_across(places: np.ndarray) -> np.ndarray:
    """From the heights of opposite rims. They were level before the fit, whatever lies between."""
    sides = hull_of(places[:, :2]).sides
    beyond = places[:, :2] @ sides[:, :2].T + sides[:, 2]
    on_rim = beyond.max(axis=1) > -_RIM
    outward = sides[beyond[on_rim].argmax(axis=1), :2]
    moments = outward.T @ (places[on_rim] - places[on_rim].mean(axis=0))
    return np.linalg.lstsq(moments[:, :2], moments[:, 2], rcond=None)[0]
