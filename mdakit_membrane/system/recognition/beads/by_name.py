"""What the names and order of its beads say about a coarse-grained lipid.

This hint comes first because it needs no distances, which are arbitrary in a freshly built
system. ``odd_beads.py``, ``heads.py`` and ``by_place.py`` settle what it leaves open.
"""

import re
from collections import defaultdict
from functools import cached_property

from mdakit_membrane.system.recognition.anatomy import (
    Anatomy,
    Chain,
    count_chains,
    phospholipid_kind,
    single_sites,
    sites_along,
)
from mdakit_membrane.system.recognition.bond_graph import BondGraph

PHOSPHORUS = r"P\d*"
PHOSPHATES = (r"\d?PO4\w?", r"PHOS?|PH|CP", r"PO[12]", PHOSPHORUS)
"""Best first: beside ``PO4``, ``P1`` and ``P2`` are on a phosphoinositide's ring."""
GLYCEROL_LINKER = r"GL[1-4AB]\d?"
ESTER_LINKER = r"EST?[1-3]"
LINKER = rf"{GLYCEROL_LINKER}|AM[12]|OH1|ET[12]|PL[12]|{ESTER_LINKER}"
SPHINGOID_LINKER = r"AM[12]"
HYDROXYL = r"[CD]?OH\d?"
CARBOXYL = r"COOH?|CO2|PCA|PCN"
SURFACTANT_HEAD = r"SO[34]|NC[34]|NH3|EO\d*|PEO\d*"
HEAD_GROUP = r"NC3|NH3|CNO|CN0|GL[05C]?|PS[12]|NC|NH|N"
STEROL_HEAD = r"ROH"
STEROL_RING = r"R\d"
LETTERED_TAIL = r"[CDT](\d+)([A-F]\d?)|CU(\d)"
NUMBERED_TAIL = r"[CD](\d*)"
PLAIN_HEAD = r"HEAD_?\d*"
GENERIC_HEAD = r"(HEAD|HD|HB|H)_?\d*"
GENERIC_TAIL = r"(?:TAIL|TL|TB|T)_?[A-F]?(\d*)[A-F]?"
ONLY_A_BEAD = r"PO4\w?|GL[0-5]\d?|AM[12]|ROH|COOH?|HEAD"
"""Names that no force field gives to an atom."""
SUGAR_BEADS = frozenset("ABC")

BEAD_RADIUS = 2.35
"""In Å: half of Martini's σ for a regular bead."""
RING_BEAD_RADIUS = 2.15


def bead_radius(name: str) -> float:
    is_small = re.fullmatch(f"{STEROL_HEAD}|{STEROL_RING}", name.upper())
    return RING_BEAD_RADIUS if is_small else BEAD_RADIUS


class Beads:
    """The beads of one molecule."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = tuple(name.strip().upper() for name in names)
        self.branches: tuple[int, ...] = ()
        """The beads on the side of a chain."""

    def with_chains(self, chains: tuple[Chain, ...], branches: tuple[int, ...]) -> "Beads":
        """The same beads, with other chains than their names give."""
        other = Beads(self.names)
        other.chains, other.branches = chains, branches
        return other

    def place_in_chain(self, bead: int) -> int:
        """The place that its name gives: 2 for ``C2A``, ``C2`` and ``C12``, and 1 without a number."""
        number = re.search(r"\d+", self.names[bead])
        if number is None:
            return 1
        return int(number[0] if re.fullmatch(LETTERED_TAIL, self.names[bead]) else number[0][-1])

    def named(self, pattern: str) -> list[int]:
        matches = re.compile(pattern).fullmatch
        return [bead for bead, name in enumerate(self.names) if matches(name)]

    def all_named(self, pattern: str) -> bool:
        return len(self.named(pattern)) == len(self.names)

    def have_bead_names(self) -> bool:
        """Whether the names alone show that this is not a whole molecule of atoms."""
        no_oxygen = not self.named(r"\d*O.*")
        return (
            bool(self.named(ONLY_A_BEAD))
            or self._is_generic()
            or SUGAR_BEADS.issubset(self.names)
            or (no_oxygen and bool(self.phosphates))
        )

    def are_stripped_atoms(self) -> bool:
        """Whether these are a lipid's phosphorus and perhaps some other atoms, as in ``P C21``."""
        if not self.phosphates or self.phosphates != self.named(PHOSPHORUS):
            return False
        if self.named(f"{ONLY_A_BEAD}|{LINKER}|{LETTERED_TAIL}|{GENERIC_TAIL}|NC3|NH3"):
            return False
        return not self.chains or any(
            self.names[chain[0]][1:] not in ("", "0", "1") for chain in self.chains
        )

    def is_lipid_like(self) -> bool:
        return (
            len(self.named(LETTERED_TAIL)) >= 3
            or len(self.named(r"B?[CD]\d+")) >= 4
            or len(self.named(STEROL_RING)) >= 5
            or (self._is_several_molecules() and bool(self.named(r"PO4|ROH")))
            or bool(self.chains and self.named(ONLY_A_BEAD))
            or bool(self.phosphates and self.named(LINKER))
        )

    def may_match_by_chance(self, anatomy: Anatomy) -> bool:
        """Whether a few plain names such as ``P`` and ``C2`` are all that speaks for a lipid."""
        is_sure = self.named(ONLY_A_BEAD) or len(self.named(LETTERED_TAIL)) >= 3
        return not is_sure and 0 < len(anatomy.tails) < len(self.names) / 2

    def anatomy(self, stated: BondGraph) -> Anatomy | None:
        """The head, chains and key beads, or None if the names are not those of a lipid."""
        if self._is_several_molecules():
            return None
        if self._is_sterol():
            return self._sterol()
        if not self.chains or self.are_stripped_atoms():
            return self._bare_head()
        kind, group, heads = self._head()
        if not heads:
            return None
        roots = self.roots(stated)
        return Anatomy(
            kind,
            f"{group} bead and {count_chains(self.chains)}",
            tuple(heads),
            self.chains,
            tuple(sorted(self._tails)),
            boundary=single_sites([roots.get(chain, chain[0]) for chain in self.chains]),
            chain=sites_along(self.chains, 1),
            head_is_linker=group == "linker",
        )

    @cached_property
    def chains(self) -> tuple[Chain, ...]:
        """``C1A D2A …`` by letter. Failing those, ``C1 C2 …`` or ``T1 T2 …`` in their order."""
        if self._is_generic():
            return self._numbered_runs(GENERIC_TAIL)
        return (
            self._lettered_chains()
            or self._numbered_runs(NUMBERED_TAIL)
            or (self._numbered_runs(GENERIC_TAIL) if self.phosphates else ())
        )

    def _lettered_chains(self) -> tuple[Chain, ...]:
        by_letter = defaultdict(list)
        for bead, name in enumerate(self.names):
            if match := re.fullmatch(LETTERED_TAIL, name):
                repeat = self.names[:bead].count(name)
                by_letter[match[2], repeat].append((int(match[1] or match[3]), bead))
        chains: list[list[tuple[int, int]]] = []
        for beads in by_letter.values():
            number, bead = beads[0]
            # A bead with a letter of its own can go on from the one before it: C2B2 C3C2 C4B2.
            before = [chain for chain in chains if (number - 1, bead - 1) in chain]
            if len(beads) == 1 and before:
                before[0] += beads
            else:
                chains.append(beads)
        return tuple(sorted(tuple(bead for _, bead in sorted(beads)) for beads in chains))

    def _numbered_runs(self, pattern: str) -> tuple[Chain, ...]:
        runs: list[list[int]] = []
        previous = ""
        for bead in self.named(pattern):
            number = re.sub(r"\D", "", self.names[bead])
            if not runs or not _continues(previous, number, bead - runs[-1][-1]):
                runs.append([])
            runs[-1].append(bead)
            previous = number
        # Before the phosphate of a lipid with linkers, C1 C2 C3 are inositol.
        first_linker = min(self.named(LINKER), default=-1)
        return tuple(tuple(run) for run in runs if run[0] > first_linker)

    @cached_property
    def phosphates(self) -> list[int]:
        return next(filter(None, map(self.named, PHOSPHATES)), [])

    @cached_property
    def linkers(self) -> list[int]:
        """Beside a glycerol, ``OH1`` is a free hydroxyl, and not that of a sphingoid base."""
        free = self.named(HYDROXYL) if self.named(f"{GLYCEROL_LINKER}|{ESTER_LINKER}") else []
        return [bead for bead in self.named(LINKER) if bead not in free]

    @property
    def _tails(self) -> set[int]:
        return set(self.branches).union(*self.chains)

    def _outside_tails(self, pattern: str) -> list[int]:
        return [bead for bead in self.named(pattern) if bead not in self._tails]

    def _is_several_molecules(self) -> bool:
        heads = [self.names[bead] for bead in self.phosphates + self.named(STEROL_HEAD)]
        return len(heads) > 2 or len(set(heads)) < len(heads)

    def _is_generic(self) -> bool:
        heads, tails = self.named(GENERIC_HEAD), self.named(GENERIC_TAIL)
        return bool(heads and tails) and len(heads) + len(tails) == len(self.names)

    def _is_sterol(self) -> bool:
        return bool(self.named(STEROL_HEAD)) and not self.phosphates

    def _head(self) -> tuple[str, str, list[int]]:
        """The kind of lipid, what its head is called, and the head's beads, if any."""
        if self._is_generic() or (self.named(PLAIN_HEAD) and not self.phosphates):
            return "lipid", "head", self.named(GENERIC_HEAD)[:1]
        linkers, sphingoid = self._outside_tails(LINKER), bool(self.named(SPHINGOID_LINKER))
        if phosphates := self.phosphates:
            if len(self.chains) > 4:
                return "glycolipid", "phosphate", phosphates
            kind = phospholipid_kind(len(phosphates), len(self.chains), sphingoid)
            return kind, "phosphate", phosphates
        if charged := self._outside_tails(SURFACTANT_HEAD):
            return "surfactant" if len(self.chains) == 1 else "lipid", "polar", charged[:1]
        if linkers:
            if len(self.names) - len(linkers) - len(self._tails) >= 3:
                return "glycolipid", "linker", linkers[:1]
            hydroxyls = [bead for bead in self._outside_tails(HYDROXYL) if bead not in linkers]
            if len(self.chains) == 3 and not sphingoid and not hydroxyls:
                return "triglyceride", "linker", linkers[:1]
            return "ceramide" if sphingoid else "glyceride", "linker", (hydroxyls or linkers)[:1]
        if (acids := self._outside_tails(CARBOXYL)) and max(map(len, self.chains)) >= 2:
            return "fatty acid", "carboxyl", acids[:1]
        others = sorted(set(range(len(self.names))) - self._tails)
        if len(self.chains) == 1 and len(self.chains[0]) >= 3 and others == self.named(HYDROXYL):
            return "fatty alcohol", "hydroxyl", others[:1]
        if len(self._lettered_chains()) >= 2 and min(map(len, self.chains)) >= 2:
            return "lipid", "linker", others[-1:]
        return "", "", []

    def roots(self, stated: BondGraph) -> dict[Chain, int]:
        """The linker bead of each chain: by the stated bonds, or else paired off in order."""
        linkers = self.linkers
        lacks_first = len(self.chains) == 1 and len(linkers) > 1 and self.named(r"[CDT]1B")
        roots = dict(zip(self.chains, linkers[1:] if lacks_first else linkers, strict=False))
        for chain in self.chains:
            if bonded := [bead for bead in stated.neighbors[chain[0]] if bead in linkers]:
                roots[chain] = bonded[0]
        return roots

    def _bare_head(self) -> Anatomy | None:
        """A phospholipid of which only head beads are left."""
        if self.are_stripped_atoms():
            is_head = self.all_named(r"\d*[PNCH]\w*")
        else:
            is_head = self.all_named("|".join([*PHOSPHATES, LINKER, HEAD_GROUP, NUMBERED_TAIL]))
        if not self.phosphates or not is_head:
            return None
        heads, linkers = tuple(self.phosphates), single_sites(self.named(LINKER))
        return Anatomy("phospholipid", "only head atoms", heads, boundary=linkers)

    def _sterol(self) -> Anatomy:
        head = self.named(STEROL_HEAD)[0]
        rings = self.named(STEROL_RING)
        side_chain = self.named(f"{NUMBERED_TAIL}|{LETTERED_TAIL}")
        axis = tuple(rings[:1] + side_chain) if side_chain else tuple(rings)
        # Martini 3 has six ring beads, of which R5 and R6 are the methyl groups.
        five_ring = self.named("R3" if "R6" in self.names else "R5")
        return Anatomy(
            "sterol",
            "hydroxyl bead and ring beads" if axis else "only head atoms",
            (head,),
            (axis,) if axis else (),
            tuple(sorted(rings + side_chain)),
            boundary=((head,),),
            chain=single_sites(five_ring),
            max_density=single_sites(five_ring + self.named("R4")) if five_ring else (),
        )


def _continues(previous: str, number: str, n_steps: int) -> bool:
    """Whether a bead's number follows another's in one chain: 1, 2 or 29, 210 or unnumbered.

    It is ``n_steps`` later in the file, and the beads between may stand for the numbers between.
    """
    if not previous or not number:
        return True
    step = int(number) - int(previous)
    skips_odd_beads = 1 < step <= n_steps and previous[:-1] == number[:-1]
    return step == 1 or skips_odd_beads or (previous[1:], number) == ("9", previous[0] + "10")
