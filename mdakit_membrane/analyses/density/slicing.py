"""A frame cut into slices along one membrane's midplane."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.midplane import curved_midplanes, flat_midplanes
from mdakit_membrane.kernels.jit.decorators import kernel, unsigned

_PROBES_IN_A_RUN, _FEWEST_PROBES = 1_000_000, 20_000
_EVEN_STEPS = 1.2207440846057595 ** -np.arange(1.0, 4.0)
"""Powers of the root of x⁴ = x + 1. Their multiples fill a cube evenly, and form no layers."""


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
        self, setup: MembraneSetup, membrane: int, edges: np.ndarray, n_frames: int
    ) -> None:
        self._setup, self._membrane, self._edges = setup, membrane, edges
        self._n_probes = max(_FEWEST_PROBES, _PROBES_IN_A_RUN // n_frames)

    def flat(self, frame: Frame, shapes: dict[int, Shape]) -> Slices | None:
        """Flat slices about the center of mass of the membrane's lipids. None if it spans no face."""
        midplanes, edges = flat_midplanes(self._setup, frame), self._edges
        if (own := midplanes.get(self._membrane)) is None:
            return None
        shape, is_own = shapes[self._membrane], np.ones(len(edges) - 1, bool)
        for index, other in midplanes.items():
            if index != self._membrane and shapes[index].axis == shape.axis:
                up = shapes[index].facing * shape.facing
                above = (up * other.level - own.level) % own.period
                is_own &= (edges[1:] <= above / 2) & (edges[:-1] >= (above - own.period) / 2)
        room = own.area * np.diff(edges.clip(-own.period / 2, own.period / 2))
        return Slices(own.depths(frame.positions), room, is_own, 1 / own.area)

    def curved(self, frame: Frame) -> Slices | None:
        """Slices that follow a curved midplane. Their volumes are counted with evenly spread probes.

        That holds for any shape, also where slices meet their own images or end in a center.
        """
        vectors = frame.cell.vectors
        midplanes = curved_midplanes(self._setup, frame)
        if self._membrane not in midplanes.membranes:
            return None
        heights = midplanes.depths(frame.positions, self._membrane)
        probes = _even_probes(self._n_probes, frame.number) @ vectors
        limits, n_slices = (self._edges[0], self._edges[-1]), len(self._edges) - 1
        counts = np.histogram(midplanes.depths(probes, self._membrane), n_slices, limits)[0]
        room = counts * abs(np.linalg.det(vectors)) / len(probes)
        return Slices(heights, room, np.ones(n_slices, bool), 1.0)


def _even_probes(count: int, seed: int) -> np.ndarray:
    """(count, 3) fractions of a cell."""
    return (np.random.default_rng(seed).random(3) + np.outer(np.arange(count), _EVEN_STEPS)) % 1


@kernel
def add_to_slices(
    heights: np.ndarray,
    width: float,
    rows: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each atom's weight to its row of ``sums``, whose slices lie evenly about 0.

    Heights that are NaN or beyond the slices are left out.
    """
    n_slices, inverse = sums.shape[1], 1 / width
    for atom in range(len(heights)):
        place = heights[atom] * inverse + n_slices / 2
        if 0 <= place < n_slices:
            sums[unsigned(rows[atom]), unsigned(int(place))] += weights[atom]


@kernel
def shifted_rows(rows: np.ndarray, which: int, owners: np.ndarray, to: np.ndarray) -> np.ndarray:
    """A copy of ``rows`` (N,), in which each that is ``which`` has become ``to[owner]``."""
    shifted = np.empty_like(rows)
    for atom in range(len(rows)):
        shifted[atom] = to[unsigned(owners[atom])] if rows[atom] == which else rows[atom]
    return shifted
