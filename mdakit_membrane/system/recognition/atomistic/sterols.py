"""The anatomy of an all-atom or united-atom sterol."""

from collections.abc import Iterator
from itertools import permutations

from mdakit_membrane.system.recognition.anatomy import Anatomy
from mdakit_membrane.system.recognition.bond_graph import BondGraph

Ring = frozenset[int]
SHORTEST_SIDE_CHAIN = 7
"""Carbons. Cholesterol has eight; bile acids have five and steroid hormones two at most."""


def sterol_anatomy(graph: BondGraph, elements: dict[int, str], rings: list[Ring]) -> Anatomy | None:
    """A sterol's anatomy, or None.

    A sterol has fused rings A to D, an oxygen on A and a side chain on the five-membered D.
    """
    carbons = {atom for atom, element in elements.items() if element == "C"}
    for nucleus in _steroid_nuclei([ring for ring in rings if ring <= carbons]):
        ring_a, _, ring_c, ring_d = nucleus
        core = set().union(*nucleus)
        parts = graph.within(carbons - core).components()
        side_chain = max((p for p in parts if _on(graph, p, ring_d)), key=len, default=set())
        oxygens = [
            (oxygen, carbon)
            for carbon in sorted(ring_a)
            for oxygen in graph.neighbors[carbon]
            if elements[oxygen] == "O"
        ]
        if not oxygens or len(side_chain) < SHORTEST_SIDE_CHAIN:
            continue
        steps = graph.steps_from(min(ring_d))
        head, first = max(oxygens, key=lambda pair: steps[pair[0]])
        body = graph.within(carbons).paths_from(first)
        five_ring = tuple(sorted(ring_d))
        is_ester = _bears_a_chain(graph, carbons, head, first)
        return Anatomy(
            "sterol ester" if is_ester else "sterol",
            f"four fused rings, {'an acyl chain' if is_ester else 'a hydroxyl oxygen'} "
            "and a side chain",
            (head,),
            (max((body[tip] for tip in sorted(side_chain)), key=len),),
            tuple(sorted(body)),
            boundary=((head,),),
            chain=(five_ring,),
            max_density=(tuple(sorted(ring_c)), five_ring),
        )
    return None


def _bears_a_chain(graph: BondGraph, carbons: set[int], oxygen: int, ring_carbon: int) -> bool:
    """Whether a long chain with no polar end hangs on the oxygen, unlike in a hemisuccinate."""
    beyond = graph.paths_from(oxygen, avoid=[ring_carbon]).keys()
    return len(beyond & carbons) >= SHORTEST_SIDE_CHAIN and len(beyond - carbons) <= 2


def _on(graph: BondGraph, part: set[int], ring: Ring) -> bool:
    return any(other in ring for atom in part for other in graph.neighbors[atom])


def _steroid_nuclei(rings: list[Ring]) -> Iterator[tuple[Ring, Ring, Ring, Ring]]:
    """Rings of 6, 6, 6 and 5 atoms, each sharing a bond with the next. Hopanoids have more."""
    if len(rings) != 4:
        return
    for a, b, c, d in permutations(rings):
        sizes_fit = (len(a), len(b), len(c), len(d)) == (6, 6, 6, 5)
        if sizes_fit and len(a & b) == len(b & c) == len(c & d) == 2:
            yield a, b, c, d
