"""The parts of a lipid, and the chemical numbers of their carbons or beads."""

import re
from collections.abc import Collection, Iterator, Sequence

from mdakit_membrane.system.recognition.anatomy import Chain
from mdakit_membrane.system.recognition.beads.by_name import SPHINGOID_LINKER
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .species import Species

HEAD, GLYCEROL, SPHINGOID = "head", "glycerol", "sphingoid"

Places = dict[int, tuple[str, int]]
"""The part and the number of each heavy atom."""
LAST_OF_RINGS = 19
"""Carbons 18 and 19 are the methyls on the rings. The side chain starts at 20."""
_WALK = (3, 4, 5, 6, 7, 8, 14, 15, 16, 17, 13, 12, 11, 9, 10, 1, 2)
"""Once around the four rings."""
_ACROSS = ((2, 3), (5, 10), (8, 9), (13, 14))
_METHYLS = {13: 18, 10: 19, 20: 21, 25: 27}
"""The number of each methyl carbon, by that of the carbon that it is on."""


def atom_places(species: Species, graph: BondGraph, elements: Sequence[str]) -> Places:
    """The part and the carbon number of each heavy atom of an atomistic lipid."""
    molecule = _Molecule(graph, elements)
    is_steroid = species.kind.startswith("sterol") and species.chains
    numbers = sterol_numbers(graph, molecule.carbons, species.chains[0][0]) if is_steroid else {}
    places = molecule.sterol_places(numbers, species) if numbers else molecule.chain_places(species)
    molecule.add_branches(places, species)
    return _with_head(places, graph, molecule.carbons)


def bead_places(species: Species, graph: BondGraph) -> Places:
    """The part and the number of each bead. The beads that chains hang on are the glycerol."""
    depth = graph.steps_from(species.head)
    tails = set(species.tails).union(*species.chains) - {species.head, species.far_head}
    links = [
        [bead for bead in graph.neighbors[chain[0]] if bead not in tails]
        for chain in species.chains
    ]
    roots = [own[0] for own in links if own]
    root_names = [species.atom_names[root].strip().upper() for root in roots]
    names = _plain_names(len(species.chains))
    if species.is_sterol:
        names = ["body" for _ in names]
    elif len(set(roots)) == len(links) == 2:
        is_first_nearer = depth.get(roots[0], 0) <= depth.get(roots[1], 0)
        if all(name.startswith("GL") for name in root_names):
            names = ["sn-2", "sn-1"] if is_first_nearer else ["sn-1", "sn-2"]
        elif any(re.fullmatch(SPHINGOID_LINKER, name) for name in root_names):
            names = ["N-acyl", SPHINGOID] if root_names[0] == "AM2" else [SPHINGOID, "N-acyl"]
    places: Places = {}
    for name, chain in zip(names, species.chains, strict=True):
        places |= {bead: (name, place) for place, bead in enumerate(chain, 1) if bead in tails}
    on_chains = set(places)
    for bead in sorted(tails - on_chains):
        places[bead] = places.get(_nearest(graph, bead, on_chains), ("chain", 1))
    linkers = set().union(*links)
    if species.far_head is not None:
        linkers.update(*(graph.neighbors[chain[-1]] for chain in species.chains))
    linkers -= {*tails, species.far_head}
    if species.is_sterol or not species.deep_head:
        linkers.discard(species.head)
    in_order = sorted(linkers, key=lambda bead: (depth.get(bead, 0), bead))
    if not species.is_sterol:
        places |= {bead: (GLYCEROL, place) for place, bead in enumerate(in_order, 1)}
    return _with_head(places, graph, set(graph.neighbors) - {species.head})


def _plain_names(n_chains: int) -> list[str]:
    return ["chain"] if n_chains == 1 else [f"chain {n + 1}" for n in range(n_chains)]


def _nearest(graph: BondGraph, atom: int, among: Collection[int]) -> int:
    """The atom of ``among`` that is fewest bonds away, or the atom itself if none is in reach."""
    return next((other for other in graph.paths_from(atom) if other in among), atom)


def _with_head(places: Places, graph: BondGraph, counted: set[int]) -> Places:
    """The places with all remaining atoms added as the head, numbered outward."""
    head: Places = {}
    for atom in graph.neighbors.keys() - places.keys():
        paths = graph.paths_from(atom)
        way_in = next((path[:-1] for end, path in paths.items() if end in places), (atom,))
        head[atom] = (HEAD, len(counted.intersection(way_in)))
    return places | head


class _Molecule:
    def __init__(self, graph: BondGraph, elements: Sequence[str]) -> None:
        self.graph, self.elements = graph, elements
        self.carbons = {atom for atom in graph.neighbors if elements[atom] == "C"}
        self.in_rings: set[int] = set().union(*graph.rings())

    def bonded(self, atom: int, elements: Collection[str]) -> list[int]:
        return [other for other in self.graph.neighbors[atom] if self.elements[other] in elements]

    def sterol_places(self, numbers: dict[int, int], species: Species) -> Places:
        places = {
            atom: ("rings" if number <= LAST_OF_RINGS else "side chain", number)
            for atom, number in numbers.items()
        }
        if species.kind == "sterol ester":
            (first,) = set(self.bonded(species.head, "C")) - places.keys()
            acyl = self.graph.within(self.carbons).longest_path_from(first)
            places |= {atom: ("acyl", place) for place, atom in enumerate(acyl, 1)}
        return places

    def chain_places(self, species: Species) -> Places:
        """The carbons along the chains, and the backbone that bears them."""
        chains = [self._from_its_start(chain) for chain in species.chains]
        places: Places = {}
        named: dict[int, tuple[str, Chain, int]] = {}
        for count, glycerol in enumerate(self._glycerols(chains, species)):
            for number, carbon in enumerate(glycerol, 1):
                (oxygen,) = self.bonded(carbon, "O")
                places[carbon] = (GLYCEROL, number)
                if not self.bonded(oxygen, "PS"):
                    places[oxygen] = (GLYCEROL, number)
                name = f"sn-{number}".ljust(4 + count, "'")
                for index, chain in enumerate(chains):
                    if chain[0] in self.graph.neighbors[oxygen]:
                        named.setdefault(index, (name, chain, 1))
                    elif chain[-1] in self.graph.neighbors[oxygen]:
                        named.setdefault(index, (name, chain[::-1], 1))
        for index, chain in enumerate(chains):
            if index not in named and (base := self._sphingoid_start(chain, chains)):
                first, second, nitrogen = base
                places |= {first: (GLYCEROL, 1), second: (GLYCEROL, 2), nitrogen: (GLYCEROL, 2)}
                named[index] = (SPHINGOID, chain, 3)
                for other, acyl in enumerate(chains):
                    if acyl[0] in self.graph.neighbors[nitrogen]:
                        named[other] = ("N-acyl", acyl, 1)
        plain = _plain_names(len(chains))
        for index, chain in enumerate(chains):
            name, atoms, start = named.get(index, (plain[index], chain, 1))
            places |= {atom: (name, place) for place, atom in enumerate(atoms, start)}
        return places

    def add_branches(self, places: Places, species: Species) -> None:
        """Side groups of a chain take the number of the carbon that they are on."""
        on_chains = {atom for atom, (part, _) in places.items() if part != GLYCEROL}
        heads = {species.head, species.far_head}
        for group in self.graph.within(self.graph.neighbors.keys() - places.keys()).components():
            beside = {other for atom in group for other in self.graph.neighbors[atom]} - group
            is_small = len(group) == 1 and not any(heads & {*group, *beside})
            is_greasy = group <= self.carbons
            if beside and beside <= on_chains and (is_small or is_greasy):
                places |= dict.fromkeys(group, places[min(beside)])

    def _from_its_start(self, chain: Chain) -> Chain:
        """The chain with its first carbons, which one that the user defined may leave out."""
        while not self.bonded(chain[0], "NOPS"):
            before = set(self.bonded(chain[0], "C")) - set(chain) - self.in_rings
            if len(before) != 1 or len(self.bonded(min(before), "C")) > 2:
                break
            chain = (min(before), *chain)
        return chain

    def _glycerols(self, chains: list[Chain], species: Species) -> list[Chain]:
        """The glycerols that bear a chain, nearest the head first. Carbon 3 is on the head's side."""
        ends = {end for chain in chains for end in (chain[0], chain[-1])}
        free = self.carbons.difference(self.in_rings, *chains)

        def bears_chain(carbon: int) -> bool:
            return not ends.isdisjoint(self.graph.neighbors[self.bonded(carbon, "O")[0]])

        def headedness(carbon: int) -> tuple[bool, bool, int]:
            (oxygen,) = self.bonded(carbon, "O")
            n_bonds = len(self.graph.neighbors[oxygen])
            return bool(self.bonded(oxygen, "P")), not bears_chain(carbon), n_bonds

        found = []
        for center in sorted(free):
            outer = [carbon for carbon in self.bonded(center, "C") if carbon in free]
            three = [center, *outer]
            if len(outer) == 2 and all(len(self.bonded(carbon, "O")) == 1 for carbon in three):
                is_alone = all(self.bonded(carbon, "C") == [center] for carbon in outer)
                if is_alone and any(map(bears_chain, three)):
                    first, last = sorted(outer, key=headedness)
                    found.append((first, center, last))
        depth = self.graph.steps_from(species.head)
        return sorted(found, key=lambda glycerol: depth.get(glycerol[1], 0))

    def _sphingoid_start(self, chain: Chain, chains: list[Chain]) -> Chain:
        """C1, C2 and the nitrogen, if the chain is a sphingoid base from C3 on."""
        free = self.carbons.difference(self.in_rings, *chains)
        for second in free.intersection(self.bonded(chain[0], "C")):
            first, nitrogens = free.intersection(self.bonded(second, "C")), self.bonded(second, "N")
            if first and nitrogens:
                return min(first), second, nitrogens[0]
        return ()


def sterol_numbers(graph: BondGraph, carbons: set[int], third: int) -> dict[int, int]:
    """The number of each carbon, given the atom that is C3. Empty if there is no steroid nucleus.

    A further substituent takes the number of the carbon that it is on.
    """
    graph = graph.within(carbons)
    nucleus = graph.within(set().union(*graph.rings()))
    if third not in nucleus.neighbors:
        return {}
    for walk in _walks(nucleus, (third,)):
        atoms = dict(zip(_WALK, walk, strict=True))
        if all(atoms[a] in graph.neighbors[atoms[b]] for a, b in _ACROSS):
            break
    else:
        return {}
    numbers = {atom: number for number, atom in atoms.items()}
    side = max(graph.paths_from(atoms[17], avoid=walk).values(), key=len)[1:]
    numbers |= dict(zip(side, (20, *range(22, 22 + len(side))), strict=False))
    for atom, path in graph.paths_from(third).items():
        if atom not in numbers:
            numbers[atom] = _METHYLS.get(numbers[path[-2]], numbers[path[-2]])
    return numbers


def _walks(graph: BondGraph, start: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    if len(start) == len(_WALK):
        yield start
        return
    for atom in graph.neighbors[start[-1]]:
        if atom not in start:
            yield from _walks(graph, (*start, atom))
