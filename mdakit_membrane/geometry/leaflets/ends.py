"""What the search for leaflets sees of the lipids: heads, and the chains that hang from them."""

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.kernels.pbc import heads_and_axes
from mdakit_membrane.system.arrays import bounds_of, ranges
from mdakit_membrane.system.lipids.halves import Halves
from mdakit_membrane.system.lipids.lipids import Lipids


class Ends:
    """An end is a head with its chains. Lipid l has the end l, and bolalipids' far ends follow.

    Attributes
    ----------
    heads : (E,) array
        The atom of each end's head.
    chains : (C, 2) array
        An atom on the way and the tip of each chain. End e has ``bounds[e]`` to ``bounds[e + 1]``.
    bolalipids : (B,) array
        The lipid of each far end.
    far_ends : (L,) array
        Each lipid's far end, or its only one.
    amphiphiles : array
        The ends that can be in a leaflet: all but those of oil.
    """

    def __init__(self, lipids: Lipids) -> None:
        self.n_lipids = len(lipids)
        has_two = np.array([kind.far_head is not None for kind in lipids.species], bool)
        self.bolalipids = np.flatnonzero(has_two[lipids.species_index])
        self.far_ends = np.arange(len(lipids))
        self.far_ends[self.bolalipids] = len(lipids) + np.arange(len(self.bolalipids))
        parts = []
        for kind, rows in lipids.by_species():
            if kind.far_head is None:
                parts.append((rows, rows, kind.head, kind.chains))
            else:
                near, far = Halves(kind).chains()
                parts.append((rows, rows, kind.head, near))
                parts.append((self.far_ends[rows], rows, kind.far_head, far))
        self.heads, self.n_chains = np.zeros((2, len(lipids) + len(self.bolalipids)), np.int64)
        for ends, rows, head, chains in parts:
            self.heads[ends] = lipids.atoms_at(rows, [head])[:, 0]
            self.n_chains[ends] = len(chains)
        self.bounds = bounds_of(self.n_chains)
        self.chains = np.empty((self.bounds[-1], 2), np.int64)
        for ends, rows, _, chains in parts:
            for number, chain in enumerate(chains):
                middle_and_tip = (chain[len(chain) // 3], chain[-1])
                self.chains[self.bounds[ends] + number] = lipids.atoms_at(rows, middle_and_tip)
        is_oil = lipids.per_lipid("is_oil").astype(bool)
        self.amphiphiles = np.flatnonzero(~np.append(is_oil, is_oil[self.bolalipids]))

    @property
    def has_oil(self) -> bool:
        return len(self.amphiphiles) < len(self.heads)

    def heads_and_axes(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """(E, 3) each: the heads, and the vectors to them from the mean of their chains' tips."""
        vectors = frame.cell.vectors
        return heads_and_axes(frame.positions, self.heads, self.chains, self.bounds, vectors)

    def chain_axes(self, frame: Frame, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each chain of these ends: the vector from its tip to the head, and its index in ``ends``."""
        counts = self.n_chains[ends]
        owners = np.repeat(np.arange(len(ends)), counts)
        chains = self.chains[ranges(self.bounds[ends], counts)]
        heads, one_each = self.heads[ends[owners]], np.arange(len(chains) + 1)
        _, axes = heads_and_axes(frame.positions, heads, chains, one_each, frame.cell.vectors)
        return axes, owners
