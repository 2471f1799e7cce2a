"""The bonds and rigid parts of a bead molecule, from distances within many copies of it.

In one copy, bonded beads are no closer than beads that merely touch. But only a bond is short
in every copy.
"""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.bond_graph import Bond, BondGraph

LONGEST_BEAD_BOND = 6.5
"""In Å, with room for its vibration."""
STRAINED_BOND = 8.0
"""In Å: a bond in a system that is not yet relaxed, or one that carries virtual sites."""
LINKER_BOND = 0.88
"""The bond between two linkers is shorter than this part of the usual one."""
WIDEST_RING = 5.0
"""In Å. The ends of two bonds that form no ring are farther apart."""
RIGID = 0.45
"""In Å: the standard deviation of a distance within a rigid part, at most."""
IN_ORDER = 0.9
"""Beads that follow each other in the file count as this much closer, which settles ties."""
CLOSE = 1.3
"""No bond is longer than this many times the usual one."""
FEWEST_WITHOUT_BONDS = 3
"""Copies that it takes to tell bonds from contacts."""


class BeadShape:
    """The distances between the beads of one kind of molecule, over many copies.

    ``copies`` holds the bead indices of molecules of one kind: (copies, beads).
    """

    def __init__(self, table: AtomTable, copies: np.ndarray) -> None:
        self.size = copies.shape[1]
        first, second = np.triu_indices(self.size, 1)
        lengths = np.zeros((len(copies), self.size, self.size))
        lengths[:, first, second] = table.distances(copies[:, first], copies[:, second])
        lengths += lengths.transpose(0, 2, 1)
        is_known = np.isfinite(lengths).all(axis=(1, 2))
        self.lengths = lengths[is_known] if is_known.any() else np.zeros_like(lengths[:1])
        """(copies, beads, beads). All zero without coordinates."""
        self.mean = self.lengths.mean(axis=0)
        self.spread = self.lengths.std(axis=0)

    @cached_property
    def reach(self) -> np.ndarray:
        """The 90th percentile of the distance between each two beads."""
        return np.quantile(self.lengths, 0.9, axis=0)

    @property
    def tells_bonds_from_contacts(self) -> bool:
        return len(self.lengths) >= FEWEST_WITHOUT_BONDS

    def is_close(self, first: int, second: int) -> bool:
        """Whether two beads stay about as close as those that follow each other in the file."""
        return bool(self.reach[first, second] <= CLOSE * self._usual_step)

    @cached_property
    def _usual_step(self) -> float:
        return float(np.median(np.diagonal(self.reach, 1)))

    def pairs_by_length(self) -> list[Bond]:
        """All pairs of beads, the likeliest bond first."""
        first, second = np.triu_indices(self.size, 1)
        longest = self.mean + 2 * self.spread
        cost = longest[first, second] * np.where(second == first + 1, IN_ORDER, 1.0)
        order = np.lexsort((second - first, cost))
        return list(zip(first[order].tolist(), second[order].tolist(), strict=True))

    def graph(self, known: Iterable[Bond] = ()) -> BondGraph:
        """The known bonds, and the shortest others that it takes to join all beads."""
        return BondGraph(range(self.size), known).joined_by(self.pairs_by_length())

    def holds_together(self, graph: BondGraph) -> bool:
        return all(self.mean[bond] < STRAINED_BOND for bond in graph.bonds)

    def joins_linkers(self, graph: BondGraph, first: int, second: int) -> bool:
        """Whether a bond is as short as that between two linkers, beside those of the chains."""
        usual = np.median([self.mean[bond] for bond in graph.bonds])
        return bool(self.mean[first, second] < LINKER_BOND * usual)

    def has_ring(self, beads: Collection[int]) -> bool:
        """Whether three of these beads stay a short bond from each other."""
        among = np.ix_(sorted(beads), sorted(beads))
        is_bond = (self.mean[among] < WIDEST_RING) & (self.spread[among] < RIGID)
        np.fill_diagonal(is_bond, False)
        return bool(((is_bond @ is_bond) & is_bond).any())

    def largest_rigid_part(self) -> list[int]:
        """Beads that all keep their distances from each other."""
        beads = list(range(self.size))
        while (is_loose := self.spread[np.ix_(beads, beads)] >= RIGID).any():
            del beads[int(is_loose.sum(axis=1).argmax())]
        return beads
