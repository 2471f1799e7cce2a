"""Leaflets of lipids without tails. The vector to the opposite layer of heads stands in for them."""

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels.cell_list import nearest_points

from .box_faces import circular_mean, face_normal
from .kernels.clusters import clusters

_STEPS = (13.0, 17.0)
"""Heads this close, in Å, are of one layer. The longer step is for sparse ones."""
_THICKNESS = (26.0, 56.0)
"""The range of a bilayer's head-to-head thickness, in Å."""
_FARTHEST = 90.0


class HeadsOnly:
    """Lipid axes from the heads of one bilayer. Deep heads, as those of sterols, make no layer."""

    def __init__(self, is_deep: np.ndarray) -> None:
        self._shallow = np.flatnonzero(~is_deep if not is_deep.all() else is_deep)
        self._inward = np.zeros((len(self._shallow), 3))
        """For a bilayer across the box: toward its midplane, in the reference frame."""
        self.notes: list[str] = []

    def _layers(self, heads: np.ndarray, vectors: np.ndarray) -> list[np.ndarray]:
        """The indices of the two layers of heads, or an empty list if there are not two."""
        for step in _STEPS:
            labels = clusters(heads, vectors, step)
            sizes = np.bincount(labels)
            largest = np.argsort(-sizes, kind="stable")[:2]
            if len(largest) == 2 and sizes[largest].sum() > 0.9 * len(heads) > 0:
                is_pair = sizes[largest[1]] > 0.1 * len(heads)
                return [np.flatnonzero(labels == each) for each in largest] if is_pair else []
        return []

    def settle(self, heads: np.ndarray, vectors: np.ndarray) -> None:
        """Decide in a reference frame which gap between the layers holds the tails, and which the water."""
        heads = heads[self._shallow]
        self._inward[:], self.notes = 0, []
        if not (layers := self._layers(heads, vectors)):
            raise MembraneError(
                "The lipids have no tail atoms, and their heads do not form the two layers of one "
                "bilayer: use a trajectory with whole lipids, or pass leaflets= as an array of 1 and -1."
            )
        fractions = heads @ np.linalg.inv(vectors)
        compactness = np.abs([np.exp(2j * np.pi * fractions[own]).mean(axis=0) for own in layers])
        if np.sort(compactness.max(axis=0))[1] > 0.25:
            return  # a vesicle, whose layers have only one way to each other
        axis = compactness.min(axis=0).argmax()
        normal, period = face_normal(vectors, axis)
        first, second = (circular_mean(fractions[own, axis], 1.0) % 1 for own in layers)
        gaps = np.array([(second - first) % 1, (first - second) % 1]) * period
        fits = (_THICKNESS[0] < gaps) & (gaps < _THICKNESS[1])
        way = int(fits.argmax() if fits.sum() == 1 else gaps.argmin())
        if fits.all():
            means = [np.median(fractions[own, axis]) for own in layers]
            way = int((means[1] - means[0]) % 2 > 1)
            self.notes = [
                f"The lipids have no tail atoms, so the bilayer may be {gaps[way]:.0f} Å thick or, "
                f"across the box's boundary, {gaps[1 - way]:.0f} Å. The first is used: if it is wrong, "
                "center the bilayer in the box, or use a trajectory with whole lipids."
            ]
        inward = (1 - 2 * way) * normal * gaps[way] / 2
        self._inward[layers[0]], self._inward[layers[1]] = inward, -inward

    def axes(self, heads: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """(L, 3), to each head from the midplane. All are zero if there are no two layers."""
        shallow, axes = heads[self._shallow], np.zeros_like(heads)
        layers = self._layers(shallow, vectors)
        for own, other in zip(layers, layers[::-1], strict=True):
            lead = np.median(self._inward[own], axis=0)
            starts = shallow[own] + lead
            _, offsets = nearest_points(shallow[other], starts, vectors, 45.0, _FARTHEST)
            axes[self._shallow[own]] = -0.5 * (offsets + lead)
        known, rest = np.flatnonzero(axes.any(axis=1)), np.flatnonzero(~axes.any(axis=1))
        if len(known) and len(rest):
            index, offsets = nearest_points(heads[known], heads[rest], vectors, 12.0, 30.0)
            nearby = axes[known[index]] * (index >= 0)[:, None]
            depth = np.sum(offsets * nearby, axis=1) / np.sum(nearby**2, axis=1).clip(min=1)
            axes[rest] = nearby * (1 - depth[:, None]).clip(max=1)
        return axes
