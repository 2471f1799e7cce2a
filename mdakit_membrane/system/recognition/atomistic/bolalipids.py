"""The anatomy of an all-atom or united-atom lipid with a head at each end."""

from itertools import combinations

from mdakit_membrane.system.recognition.anatomy import Anatomy, Chain, count_chains, sites_along
from mdakit_membrane.system.recognition.bond_graph import BondGraph

SHORTEST_SPAN = 20
"""Carbons from head to head. An oxidized chain has fewer before its polar group."""
SHORTEST_RUN = 4


def bolalipid_anatomy(
    graph: BondGraph, elements: dict[int, str], apolar: set[int], sugars: set[int]
) -> Anatomy | None:
    """A bolalipid's anatomy. None unless a long hydrocarbon, rings or not, joins two polar groups."""
    runs = [run for run in graph.within(apolar).components() if len(run) >= SHORTEST_RUN]
    if max(map(len, runs), default=0) < SHORTEST_SPAN - 2:
        return None
    groups = graph.within(set(elements).difference(*runs)).components()
    in_other_rings = set().union(*graph.rings()) - sugars
    ends = [
        (head, group)
        for group in groups
        if group.isdisjoint(in_other_rings)  # as in a carotenoid
        and (head := _head_of(group, graph, elements, sugars)) is not None
    ]
    for (head, near), (far_head, far) in combinations(ends, 2):
        to_head = graph.steps_from(head)
        found = [chain for run in runs if (chain := _chain(graph, run, near, far, to_head))]
        if not any(c[0] in near and c[-1] in far and len(c) >= SHORTEST_SPAN for c in found):
            continue
        chains = tuple(sorted(found))
        own = tuple(chain for chain in chains if chain[0] in near)
        return Anatomy(
            "bolalipid",
            f"a polar head at each end of {count_chains(chains)}",
            (head,),
            chains,
            tuple(sorted(set().union(*runs))),
            boundary=sites_along(own, 0),
            chain=sites_along(own, 6),
            far_head=far_head,
        )
    return None


def _head_of(
    group: set[int], graph: BondGraph, elements: dict[int, str], sugars: set[int]
) -> int | None:
    """The atom that stands for a polar group. None for a mere ester or ether."""
    neighbors = graph.neighbors
    free_oxygens = {a for a in group if elements[a] == "O" and len(neighbors[a]) == 1}

    def is_hydroxyl_or_acid(oxygen: int) -> bool:
        beside = [a for a in neighbors[neighbors[oxygen][0]] if elements[a] != "C"]
        return free_oxygens.issuperset(beside)

    choices = (
        [atom for atom in group if elements[atom] == "P"]
        or group & sugars
        or [atom for atom in group if elements[atom] in "NS"]
        or [oxygen for oxygen in free_oxygens if is_hydroxyl_or_acid(oxygen)]
    )
    root = min(atom for atom in group if not group.issuperset(neighbors[atom]))
    return min(sorted(choices), key=graph.steps_from(root).__getitem__, default=None)


def _chain(
    graph: BondGraph, run: set[int], near: set[int], far: set[int], to_head: dict[int, int]
) -> Chain:
    """The carbons along a run, from the near group's side. Empty if it touches neither group."""
    beside = {other for atom in run for other in graph.neighbors[atom]}
    starts, ends = (sorted(beside & group, key=to_head.__getitem__)[:1] for group in (near, far))
    part = graph.within({*run, *starts, *ends})
    if starts and ends:
        return part.paths_from(starts[0])[ends[0]]
    if starts:
        return part.longest_path_from(starts[0])
    return part.longest_path_from(ends[0])[::-1] if ends else ()
