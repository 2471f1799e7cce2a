"""Beads of a chain that lack a chain bead's name, as the oxidized one in ``C1A PX1 C3A C4A``."""

from itertools import pairwise

import numpy as np

from mdakit_membrane.system.recognition.anatomy import Chain
from mdakit_membrane.system.recognition.bond_graph import Bond, BondGraph

from .by_name import Beads
from .shape import STRAINED_BOND, BeadShape

MUCH_CLOSER = 0.7
"""As a share of the distance to a bead's neighbor in the file."""


def with_odd_beads(beads: Beads, stated: BondGraph, shape: BeadShape) -> Beads:
    """The same beads, with chains that run along the bonds through beads of any name."""
    chains = _Chains(beads, stated, shape)
    chains.fill_gaps()
    chains.extend_to_linkers()
    chains.extend_to_tips()
    chains.add_unnamed()
    return beads.with_chains(tuple(sorted(chains.chains)), chains.branches())


class _Chains:
    """The chains as the names give them, and the odd beads that may still join one."""

    def __init__(self, beads: Beads, stated: BondGraph, shape: BeadShape) -> None:
        self.beads = beads
        self.polar = {*beads.phosphates, *beads.linkers}
        # A lone bead with a letter of its own may open the next chain: C1C C2A C3A.
        strays = {(chain[0] - 1,) for chain in beads.chains if beads.place_in_chain(chain[0]) == 2}
        self.chains = [chain for chain in beads.chains if chain not in strays]
        self.odd = set(stated.neighbors).difference(self.polar, *self.chains)
        likely = self._along_chains(shape)
        likely += self._take_first_beads(stated, shape)
        likely += self._to_linkers()
        likely += self._in_file_order(shape)
        self.graph = shape.graph(stated.joined_by(likely).bonds)

    def fill_gaps(self) -> None:
        for index, chain in enumerate(self.chains):
            whole = chain[:1]
            for first, second in pairwise(chain):
                paths = self.graph.within({first, second, *self.odd}).paths_from(first)
                whole += paths.get(second, (first, second))[1:]
            self._replace(index, whole)

    def extend_to_linkers(self) -> None:
        """A chain whose numbers start at 2 lacks one bead. Any before that is a linker."""
        for index, chain in enumerate(self.chains):
            for _ in range(self._n_before(chain[0])):
                in_chains = set(chain).union(*self.chains) - {chain[0]}
                before = [
                    bead
                    for bead in self.odd.intersection(self.graph.neighbors[chain[0]])
                    if len(set(self.graph.neighbors[bead]) - in_chains) > 1
                ]
                chain = (*sorted(before)[:1], *chain)
                self._replace(index, chain)

    def extend_to_tips(self) -> None:
        """An odd bead between two tips, as in a bolalipid, goes to the one before it in the file."""
        in_turn = sorted(enumerate(self.chains), key=lambda each: each[1][-1] + 1 not in self.odd)
        for index, chain in in_turn:
            # If nothing holds its first bead, the head is at the other end.
            if set(self.graph.neighbors[chain[0]]).difference(chain):
                beyond = self.odd - self._head_side()
                onward = self.graph.within({chain[-1], *beyond}).longest_path_from(chain[-1])
                self._replace(index, chain + onward[1:])

    def add_unnamed(self) -> None:
        """In a phospholipid, odd beads that hang on a linker without a chain are its chain."""
        if not self.beads.phosphates:
            return
        bare = set(self.beads.linkers) - self._beside({chain[0] for chain in self.chains})
        for group in self.graph.within(self.odd).components():
            if len(group) > 1 and len(held_by := self._beside(group)) == 1 and held_by <= bare:
                self.chains.append(
                    self.graph.within(group | held_by).longest_path_from(*held_by)[1:]
                )
                self.odd.difference_update(self.chains[-1])

    def branches(self) -> tuple[int, ...]:
        """The odd beads that hang on the side of a chain."""
        held = self.odd - self._head_side()
        groups = self.graph.within(held).components()
        return tuple(sorted(set().union(*(g for g in groups if self._beside(g) - self.polar))))

    def _head_side(self) -> set[int]:
        """The odd beads between a chain and a polar bead, or before the chains if there is none."""
        starts = {chain[0] for chain in self.chains}
        found: set[int] = set()
        for group in self.graph.within(self.odd).components():
            if self._beside(group) & (self.polar or starts):
                found |= group
        return found

    def _beside(self, group: set[int]) -> set[int]:
        return {other for bead in group for other in self.graph.neighbors[bead]} - group

    def _replace(self, index: int, chain: Chain) -> None:
        self.chains[index] = chain
        self.odd.difference_update(chain)

    def _along_chains(self, shape: BeadShape) -> list[Bond]:
        """The bonds that numbers give, also through as many odd beads as numbers are skipped."""
        bonds: list[Bond] = []
        for first, second in (pair for chain in self.chains for pair in pairwise(chain)):
            between = sorted(self.odd.intersection(range(first, second)))
            n_missing = self.beads.place_in_chain(second) - self.beads.place_in_chain(first) - 1
            if len(between) == n_missing:
                bonds += pairwise([first, *between, second])
            elif n_missing <= 0 and (not between or shape.is_close(first, second)):
                bonds.append((first, second))
        return bonds

    def _take_first_beads(self, stated: BondGraph, shape: BeadShape) -> list[Bond]:
        """With no bonds stated, a chain that starts at 2 gets the odd bead before it in the file."""
        bonds = []
        for index, chain in enumerate(self.chains):
            before, second = chain[0] - 1, chain[0]
            is_open = self._n_before(second) == 1 and not stated.neighbors[second]
            is_near = shape.mean[before, second] < STRAINED_BOND
            if self.polar and before in self.odd and is_open and is_near:
                bonds.append((before, second))
                self._replace(index, (before, *chain))
        return bonds

    def _to_linkers(self) -> list[Bond]:
        """If there is a linker for each chain, they pair off in order, unless first beads are missing."""
        if len(self.beads.linkers) != len(self.chains):
            return []
        pairs = zip(self.beads.linkers, (chain[0] for chain in self.chains), strict=True)
        return [(linker, start) for linker, start in pairs if not self._n_before(start)]

    def _n_before(self, start: int) -> int:
        """How many beads a chain lacks before this one, by its number. An odd name has none."""
        is_named = any(start == chain[0] for chain in self.beads.chains)
        return max(self.beads.place_in_chain(start) - 1, 0) if is_named else 0

    def _in_file_order(self, shape: BeadShape) -> list[Bond]:
        """An odd bead is bonded to its neighbors in the file, if they stay close.

        In one or two copies they may be so by chance, and a much closer odd bead then goes first.
        """
        bonds = []
        tips, starts = ({chain[end] for chain in self.chains} for end in (-1, 0))
        for pair in pairwise(range(shape.size)):
            if pair[0] - 1 in tips and (pair[1] in starts or pair[1] in self.polar):
                continue  # a chain's last bead is followed by another part of the molecule
            own = sorted(self.odd.intersection(pair))
            if not own or not shape.is_close(*pair):
                continue
            rivals = shape.mean[np.ix_(own, sorted(self.odd.difference(pair)))]
            has_rival = (rivals < MUCH_CLOSER * shape.mean[pair]).any()
            if shape.tells_bonds_from_contacts or not has_rival:
                bonds.append(pair)
        return bonds
