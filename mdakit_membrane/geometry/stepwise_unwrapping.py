"""Tell coordinates that were unwrapped step by step under pressure coupling.

A periodic image n cells away moves by n times each change of the box. Summing minimum-image steps
leaves that motion out, which is right for paths, but the atoms are then no longer images of where
they were. So the steps of lipids outside the cell show which of the two a trajectory holds.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError

from .frame import read_frame

_MARGIN, _FEWEST_OUTSIDE = 5.0, 0.02
"""It is looked for only if this share of the heads lie that many Å outside the cell."""
_JUMP = 0.75
"""A step of this share of the cell shows that the atoms are wrapped."""
_MOST_STEPS, _PRECISE = 100, 0.1
"""Frames are read until the standard error is this small."""
_CERTAIN = 4.0
"""In standard errors."""
_SMALLEST_CHANGE = 0.02
"""In Å. Smaller changes of the box drown in the rounding of coordinates."""


class _Place(NamedTuple):
    fractions: np.ndarray
    vectors: np.ndarray


def has_left_cell(points: np.ndarray, vectors: np.ndarray) -> bool:
    """Whether more than a few of these points lie well outside a cell around their middle."""
    inverse = np.linalg.inv(vectors)
    fractions = (points - np.median(points, axis=0)) @ inverse
    is_outside = np.abs(fractions) > 0.5 + _MARGIN * np.linalg.norm(inverse, axis=0)
    return bool(is_outside.any(axis=1).mean() > _FEWEST_OUTSIDE)


def ignores_box_changes(trajectory: ProtoReader, last: int, heads: np.ndarray) -> bool:
    """Whether the steps of these atoms up to the frame ``last`` lack the motion of their images.

    The steps, less the scaling of the cell, are regressed on that motion. The share of it that is
    missing is 0 for periodic images, and 1 after stepwise unwrapping.
    """
    missing, error, sums = 0.0, np.inf, np.zeros(3)
    for before, after in pairwise(_places(trajectory, last, heads)):
        steps = after.fractions - before.fractions
        if np.abs(steps - np.median(steps, axis=0)).max() > _JUMP:
            return False
        change = after.vectors - before.vectors
        images = np.round(before.fractions - np.median(before.fractions, axis=0))
        if np.abs(change).max() < _SMALLEST_CHANGE or not images.any():
            continue
        motion = (images - images.mean(axis=0)) @ change
        products = np.sum((steps - steps.mean(axis=0)) @ after.vectors * motion, axis=1)
        sums += -products.sum(), np.sum(products**2), np.sum(motion**2)
        if sums[2] > 0:
            missing, error = sums[0] / sums[2], np.sqrt(sums[1]) / sums[2]
        if error < _PRECISE:
            break
    return bool(missing > max(0.5, _CERTAIN * error))


def _places(trajectory: ProtoReader, last: int, heads: np.ndarray) -> Iterator[_Place]:
    """Those of the frames before ``last``, in their order, without frames that cannot be used."""
    for number in range(max(0, last - _MOST_STEPS), last + 1):
        with suppress(MembraneError):  # the run itself says what is wrong with such a frame
            if (frame := read_frame(trajectory, number)).is_finite:
                vectors = frame.cell.vectors
                yield _Place(frame.positions[heads] @ np.linalg.inv(vectors), vectors)
