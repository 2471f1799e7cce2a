"""The two halves of a bolalipid, each of which sits in a leaflet as an ordinary lipid does."""

import math

from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .species import Site, Species

Chains = tuple[tuple[int, ...], ...]


class Halves:
    """Which half of a bolalipid each atom is in.

    A chain that runs from head to head is cut in the middle. Other atoms go by their bonds.
    """

    def __init__(self, kind: Species) -> None:
        assert kind.far_head is not None
        self._kind, self._far_head = kind, kind.far_head
        self._graph = BondGraph(kind.heavy, kind.bonds)
        self._is_far = {kind.head: False, kind.far_head: True}
        for chain in kind.chains:
            if self._is_anchor(chain[0]) and self._is_anchor(chain[-1]):
                self._is_far |= {atom: 2 * at >= len(chain) for at, atom in enumerate(chain)}
        reached = list(self._is_far)
        for atom in reached:
            for other in self._graph.neighbors[atom]:
                if other not in self._is_far:
                    self._is_far[other] = self._is_far[atom]
                    reached.append(other)

    def _is_anchor(self, atom: int) -> bool:
        return any(other not in self._kind.tails for other in self._graph.neighbors[atom])

    def is_far(self, atom: int) -> bool:
        """Whether an atom is in the far half. A hydrogen or an unbonded atom goes with the one before."""
        before = max((each for each in self._is_far if each <= atom), default=self._kind.head)
        return self._is_far[before]

    def chains(self) -> tuple[Chains, Chains]:
        """The chains of the first half and of the far one, each from its head to the middle."""
        near, far = [], []
        for chain in self._kind.chains:
            near.append(tuple(atom for atom in chain if not self.is_far(atom)))
            far.append(tuple(atom for atom in reversed(chain) if self.is_far(atom)))
        return tuple(filter(None, near)), tuple(filter(None, far))

    def far_sites(self, sites: tuple[Site, ...]) -> tuple[Site, ...]:
        """The sites of the far half that correspond to these of the first."""
        if sites == ((self._kind.head,),):
            return ((self._far_head,),)
        near_chains, far_chains = self.chains()
        wanted = {self._place(site[0], near_chains) for site in sites}
        candidates = set(self._kind.heavy).difference(self._kind.tails).union(*far_chains)
        found = tuple(
            (atom,)
            for atom in sorted(candidates)
            if self.is_far(atom) and self._place(atom, far_chains) in wanted
        )
        return found or ((self._far_head,),)

    def _place(self, atom: int, chains: Chains) -> float:
        """An atom's position in its chain, or minus the number of bonds to the nearest chain."""
        for chain in chains:
            if atom in chain:
                return chain.index(atom)
        steps = self._graph.steps_from(atom)
        return -min((steps.get(chain[0], math.inf) for chain in chains), default=math.inf)
