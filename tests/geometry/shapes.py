"""Boxes and measures that the tests of curved membranes share."""

import numpy as np

from tests.membranes import builders as build

FLAT = [160, 160, 100, 90, 90, 90]


def cube(edge):
    return [edge, edge, edge, 90, 90, 90]


def totals(results):
    return np.array([results.areas[results.leaflets == side].sum() for side in (1, -1)])


def in_box(molecules, box):
    u = build.universe(molecules, box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    return u


def from_axis(points):
    return np.hypot(points[:, 0] - 80, points[:, 1] - 80)
