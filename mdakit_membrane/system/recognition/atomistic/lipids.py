"""The anatomy of an all-atom or united-atom lipid, from its elements and bonds."""

from functools import cached_property

from mdakit_membrane.system.recognition.anatomy import (
    Anatomy,
    Chain,
    count_chains,
    phospholipid_kind,
    sites_along,
)
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .bolalipids import bolalipid_anatomy
from .sterols import sterol_anatomy

HEAVY_RADII = {"C": 1.7, "N": 1.55, "O": 1.52, "P": 1.8, "S": 1.8, "F": 1.47, "B": 1.85, "I": 1.98}
"""Bondi's radii in Å, by the first letter of a name (B for bromine)."""
HYDROGEN_RADIUS = 1.2
POLAR = frozenset("NOPS")
SHORTEST_CHAIN = 4
"""Carbons without a polar neighbor. Dihexanoyl lipids have five in each chain."""
SHORTEST_BRANCH = 6
"""A shorter side branch is part of its chain."""
SHORTEST_LONE_CHAIN = 8
SHORTEST_ALCOHOL = 10
"""Carbons. Octanol and shorter alcohols are solutes."""
LONG_CHAIN = 11
FEWEST_ETHERS = 4
PHOSPHATE_REACH = 7
"""Bonds from a chain's first carbon. A glycerophospholipid's sn-1 chain is six away."""

Head = tuple[str, str, tuple[int, ...]]
"""The kind of lipid, what its head is called, and the head's atoms."""


def element_of(name: str) -> str:
    """The first letter: ``0C21`` and ``CA1`` are carbons."""
    return next((char for char in name.upper() if char.isalpha()), "")


def atom_radius(name: str) -> float:
    """In Å. Lone pairs, Drude particles and virtual sites have none."""
    element = element_of(name)
    return HYDROGEN_RADIUS if element == "H" else HEAVY_RADII.get(element, 0.0)


class Skeleton:
    """The heavy atoms of one connected molecule."""

    def __init__(self, names: tuple[str, ...], graph: BondGraph) -> None:
        self.graph = graph
        self.elements = {atom: element_of(names[atom]) for atom in graph.neighbors}
        self.polar = [atom for atom, element in self.elements.items() if element in POLAR]
        self.apolar = {atom for atom in self._all("C") if not self._bonded(atom, "NOPS")}
        self.rings = graph.rings()

    def anatomy(self) -> Anatomy | None:
        """The head, chains and key atoms, or None if the molecule is no lipid."""
        sterol = sterol_anatomy(self.graph, self.elements, self.rings)
        if sterol or not self.polar:
            return sterol
        if not self._is_sphingoid():  # whose longest chains may end in a hydroxyl
            sugars = set().union(*self._sugars())
            if bolalipid := bolalipid_anatomy(self.graph, self.elements, self.apolar, sugars):
                return bolalipid
        if not self.chains or self._has_two_ends():
            return None
        head = self._phosphate_head() or self._other_head()
        if head is None:
            return self._polyether()
        kind, group, atoms = head
        chains = self._without_spacers() if group == "amine" else self.chains
        return Anatomy(
            kind,
            f"{group} and {count_chains(chains)}",
            atoms,
            chains,
            self._tails(),
            boundary=sites_along(chains, 0),
            chain=sites_along(chains, 6),
        )

    def is_lipid_like(self) -> bool:
        """Whether it has a long chain, or is large and nearly all hydrocarbon."""
        greasy = len(self.apolar) >= max(24, 0.8 * len(self.elements))
        shortest = SHORTEST_BRANCH if self._all("P") or self._sugars() else LONG_CHAIN
        runs = self._open_carbons.within(self.apolar & self._open_carbons.neighbors.keys())
        return greasy or any(len(run) >= shortest for run in runs.components())

    def is_bare_head(self) -> bool:
        """Whether it is a phosphate diester without rings, as a lipid cut down to its head is."""
        return not self.rings and any(
            sum(bool(self._bonded(oxygen, "C")) for oxygen in self._bonded(phosphorus, "O")) == 2
            for phosphorus in self._all("P")
        )

    @cached_property
    def chains(self) -> tuple[Chain, ...]:
        """Runs of carbons outside rings, each from the end that is nearer the polar atoms."""
        depth = self.graph.steps_from(self._polar_center())
        pending = [(carbons, SHORTEST_CHAIN) for carbons in self._open_carbons.components()]
        chains = []
        while pending:
            carbons, shortest = pending.pop()
            if len(carbons & self.apolar) < shortest:
                continue
            first = min(sorted(carbons), key=depth.__getitem__)
            path = self.graph.within(carbons).longest_path_from(first)
            if len(self.apolar.intersection(path)) >= shortest:
                chains.append(self._without_sphingoid_head(path))
            branches = self.graph.within(carbons - set(path)).components()
            pending += [(branch, SHORTEST_BRANCH) for branch in branches]
        return tuple(sorted(chains))

    @cached_property
    def _open_carbons(self) -> BondGraph:
        return self.graph.within(set(self._all("C")).difference(*self.rings))

    def _all(self, element: str) -> list[int]:
        return [atom for atom, other in self.elements.items() if other == element]

    def _bonded(self, atom: int, elements: str) -> list[int]:
        return [other for other in self.graph.neighbors[atom] if self.elements[other] in elements]

    def _free_oxygens(self, atom: int) -> list[int]:
        return [o for o in self._bonded(atom, "O") if len(self.graph.neighbors[o]) == 1]

    def _polar_center(self) -> int:
        """An atom amid the polar ones, not a chain's own hydroxyl. In a hydrocarbon, one end."""
        if not self.polar:
            return self.graph.longest_path_from(min(self.elements))[-1]

        def remoteness(atom: int) -> int:
            steps = self.graph.steps_from(atom)
            return sum(steps[other] for other in self.polar)

        bridges = [atom for atom in self.polar if len(self.graph.neighbors[atom]) > 1]
        carboxyls = [atom for atom in self._all("C") if len(self._free_oxygens(atom)) == 2]
        return min(self._all("P") or bridges or carboxyls or self.polar, key=remoteness)

    def _without_sphingoid_head(self, path: Chain) -> Chain:
        """A sphingoid base's chain from C3 on, after the carbon with the nitrogen. Others are unchanged."""
        for place in (0, 1):
            bears_amine = self._bonded(path[place], "N") and not self._bonded(path[place], "O")
            if bears_amine and self._bonded(path[place + 1], "O"):
                return path[place + 1 :]
        return path

    def _tails(self) -> tuple[int, ...]:
        """The carbons of the chains and their branches, from the first without a polar neighbor."""
        tails: set[int] = set()
        for chain in self.chains:
            first = next(place for place, atom in enumerate(chain) if atom in self.apolar)
            tails.update(self._open_carbons.paths_from(chain[first], avoid=chain[:first]))
        return tuple(sorted(tails))

    def _without_spacers(self) -> tuple[Chain, ...]:
        """The chains but for runs that lead on to others, as from SM-102's amine to its esters."""
        paths = self.graph.paths_from(self._polar_center())
        on_the_way = {atom for chain in self.chains for atom in paths[chain[0]][:-1]}
        ends = tuple(chain for chain in self.chains if len(on_the_way.intersection(chain)) < 3)
        return ends or self.chains

    def _polyether(self) -> Anatomy | None:
        """A detergent like Triton: a polyethylene glycol on a hydrocarbon that holds a ring."""
        ethers = [o for o in self._all("O") if len(self._bonded(o, "C")) == 2]
        tail = max(self.graph.within(self.apolar).components(), key=len)
        if len(ethers) < FEWEST_ETHERS or len(tail) < LONG_CHAIN or len(self.rings) != 1:
            return None
        if self._all("O") != self.polar or len(self.polar) > len(ethers) + 1:
            return None
        paths = self.graph.paths_from(min(tail))
        head = min(ethers, key=lambda oxygen: len(paths[oxygen]))
        chains = (self.graph.within({*tail, paths[head][-2]}).longest_path_from(paths[head][-2]),)
        return Anatomy(
            "surfactant",
            "a polyether on a hydrocarbon",
            (head,),
            chains,
            tuple(sorted(tail)),
            boundary=sites_along(chains, 0),
        )

    def _has_two_ends(self) -> bool:
        """Whether a chain leads on to a second head, as in a lipid that spans the membrane."""
        heads = self._all("P") + [min(ring) for ring in self._sugars()]
        steps = [self.graph.steps_from(head) for head in heads]
        return any(to[chain[-1]] < to[chain[0]] for to in steps for chain in self.chains)

    def _sugars(self) -> list[frozenset[int]]:
        """Rings of carbons that mostly bear polar atoms, and one oxygen or none (inositol)."""
        return [
            ring
            for ring in self.rings
            if len(ring & self.apolar) <= 1
            and [self.elements[a] for a in ring if self.elements[a] != "C"] in ([], ["O"])
        ]

    def _is_amphiphile(self) -> bool:
        """Whether the chains are long enough for a lipid.

        A single chain with rings other than sugars marks a drug or a cofactor.
        """
        if len(self.chains) == 1:
            long_enough = len(self.chains[0]) >= SHORTEST_LONE_CHAIN
            return long_enough and len(self.rings) == len(self._sugars())
        return (
            sum(len(chain) >= SHORTEST_LONE_CHAIN for chain in self.chains) >= 2
            or len(self.rings) == len(self._sugars())
        ) and (bool(self._all("P")) or max(map(len, self.chains)) >= SHORTEST_LONE_CHAIN)

    def _is_sphingoid(self) -> bool:
        return len(self.chains) >= 2 and any(
            self._bonded(chain[0], "N") and self._free_oxygens(chain[0]) for chain in self.chains
        )

    def _phosphate_head(self) -> Head | None:
        """The phosphorus nearest each chain, so not those on the ring of a phosphoinositide."""
        if not self._all("P") or not self._is_amphiphile():
            return None
        heads = set()
        for chain in self.chains:
            steps = self.graph.steps_from(chain[0])
            nearest = min(self._all("P"), key=steps.__getitem__)
            if steps[nearest] <= PHOSPHATE_REACH:
                heads.add(nearest)
        if not heads:
            return None
        kind = phospholipid_kind(len(heads), len(self.chains), self._is_sphingoid())
        if len(self.chains) > 3 and self._sugars():
            kind = "glycolipid"
        return kind, "phosphate", tuple(sorted(heads))

    def _other_head(self) -> Head | None:
        """The head of a lipid without phosphate: a sugar, sulfate, amine, carboxyl or hydroxyl group."""
        if not self._is_amphiphile():
            return None
        steps = [self.graph.steps_from(chain[0]) for chain in self.chains]

        def nearest(atoms: list[int]) -> tuple[int]:
            return (min(atoms, key=lambda atom: sum(to[atom] for to in steps)),)

        if sugar_atoms := sorted(set().union(*self._sugars())):
            return "glycolipid", "sugar", nearest(sugar_atoms)
        generic = "surfactant" if len(self.chains) == 1 else "lipid"
        if sulfurs := [atom for atom in self._all("S") if len(self._bonded(atom, "O")) >= 3]:
            return generic, "sulfate", nearest(sulfurs)
        if amines := [atom for atom in self._all("N") if self._is_amine(atom)]:
            return generic, "amine", nearest(amines)
        first = self.chains[0][0]
        if len(self.chains) == 1 and len(self._free_oxygens(first)) == 2:
            return "fatty acid", "carboxyl group", (first,)
        if len(self.chains) == 1 and self.polar == self._free_oxygens(first):
            is_long = len(self.chains[0]) >= SHORTEST_ALCOHOL
            return ("fatty alcohol", "hydroxyl group", (self.polar[0],)) if is_long else None
        return self._neutral_head(nearest(self.polar))

    def _is_amine(self, nitrogen: int) -> bool:
        return not any(self._free_oxygens(carbon) for carbon in self._bonded(nitrogen, "C"))

    def _neutral_head(self, fallback: tuple[int]) -> Head | None:
        """A ceramide's or glyceride's free hydroxyl, or else the polar atom between the chains."""
        in_chains = set().union(*self.chains)
        hydroxyls = [
            oxygen
            for carbon in self._all("C")
            if carbon not in in_chains and len(self._bonded(carbon, "NOPS")) == 1
            for oxygen in self._free_oxygens(carbon)
        ]
        primary = [o for o in hydroxyls if len(self._bonded(self._bonded(o, "C")[0], "C")) == 1]
        head = tuple((primary or hydroxyls)[:1]) or fallback
        if self._is_sphingoid():
            return "ceramide", "amide", head
        if any(self._is_glycerol_center(carbon) for carbon in self._all("C")):
            is_fat = len(self.chains) >= 3 and not hydroxyls
            return "triglyceride" if is_fat else "glyceride", "glycerol", head
        if len(self.chains) == 1 and hydroxyls:
            return "surfactant", "hydroxyl group", fallback
        acids = [carbon for carbon in self._all("C") if len(self._free_oxygens(carbon)) == 2]
        if acids and max(map(len, self.chains)) >= LONG_CHAIN:
            return "surfactant" if len(self.chains) == 1 else "lipid", "carboxyl group", (acids[0],)
        if min(map(len, self.chains)) < LONG_CHAIN or len(self.chains) == 1:
            return None
        if hydroxyls or self._all("N"):
            return "lipid", "polar group", head
        return "neutral fat", "ester or ether", fallback

    def _is_glycerol_center(self, carbon: int) -> bool:
        carbons = [carbon, *self._bonded(carbon, "C")]
        return len(carbons) == 3 and all(len(self._bonded(atom, "O")) == 1 for atom in carbons)
