"""The two halves of a bolalipid, each of which sits in a leaflet as an ordinary lipid does."""

import math

from mdakit_membrane.system.bond_graph import BondGraph
from mdakit_membrane.system.species import Site, Species

Chains = tuple[tuple[int, ...], ...]


class Halves:
    """An atom belongs to the head from which it is fewer bonds away."""

    def __init__(self, kind: Species) -> None:
        assert kind.far_head is not None
        self._kind, self._far_head = kind, kind.far_head
        self._graph = BondGraph(range(len(kind.atom_names)), kind.bonds)
        self._from_head = self._graph.steps_from(kind.head)
        self._from_far_head = self._graph.steps_from(kind.far_head)

    def is_far(self, atom: int) -> bool:
        """A hydrogen goes with the heavy atom before it."""
        atom = max((each for each in self._kind.heavy if each <= atom), default=atom)
        return self._from_far_head.get(atom, math.inf) < self._from_head.get(atom, math.inf)

    def chains(self) -> tuple[Chains, Chains]:
        """Those of the first half and of the far one, each from its head to the middle."""
        near, far = [], []
        for chain in self._kind.chains:
            near.append(tuple(atom for atom in chain if not self.is_far(atom)))
            far.append(tuple(atom for atom in reversed(chain) if self.is_far(atom)))
        return tuple(filter(None, near)), tuple(filter(None, far))

    def far_sites(self, sites: tuple[Site, ...]) -> tuple[Site, ...]:
        """The sites of the far half that correspond to these of the first."""
        near_chains, far_chains = self.chains()
        wanted = {self._place(site[0], near_chains, self._from_head) for site in sites}
        found = tuple(
            (atom,)
            for atom in self._kind.heavy
            if self.is_far(atom) and self._place(atom, far_chains, self._from_far_head) in wanted
        )
        is_head = sites == ((self._kind.head,),)
        return found if found and not is_head else ((self._far_head,),)

    def _place(self, atom: int, chains: Chains, from_head: dict[int, int]) -> tuple[float, ...]:
        """An atom's position in its chain, or else its bonds to the head and to the nearest chain."""
        for chain in chains:
            if atom in chain:
                return (chain.index(atom),)
        steps = self._graph.steps_from(atom)
        to_chain = min((steps.get(chain[0], math.inf) for chain in chains), default=math.inf)
        return from_head.get(atom, math.inf), to_chain
