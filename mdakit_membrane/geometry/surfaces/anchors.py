"""A few atoms of each protein group, from which its place and direction can be found again."""

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.membrane_setup import MembraneSetup

ANCHOR = np.dtype([("frame", "i8"), ("group", "i4"), ("place", "f4", 3)])
_MOST_PER_GROUP = 200
_GOLDEN = (5**0.5 - 1) / 2


def scattered(count: int, most: int) -> np.ndarray:
    """Sorted indices with no fixed stride, which could meet the same side of a helix each time."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * _GOLDEN % 1 * count).astype(int))


class Anchors:
    """A sample of each protein group's atoms, the same in every frame."""

    def __init__(self, setup: MembraneSetup) -> None:
        chosen = [np.empty(0, int)]
        for group in range(len(setup.group_names)):
            members = np.flatnonzero(setup.protein_groups == group)
            chosen.append(members[scattered(len(members), _MOST_PER_GROUP)])
        rows = np.concatenate(chosen)
        self._atoms, self._groups = setup.protein_atoms[rows], setup.protein_groups[rows]

    def table(self, frame: Frame) -> np.ndarray:
        table = np.zeros(len(self._atoms), ANCHOR)
        table["frame"], table["group"] = frame.number, self._groups
        table["place"] = frame.positions[self._atoms]
        return table
