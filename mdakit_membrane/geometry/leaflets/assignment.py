"""The leaflets of one frame, and the shape of each membrane."""

from dataclasses import dataclass, replace

import numpy as np

from mdakit_membrane.system.lipids.key_atoms import KeyAtoms

from .kernels.patches import Patches

UPPER, LOWER = 1, -1
PLANAR_EXCESS = 1.05
"""A membrane is planar while its surface is less than this many times its projection."""
_DEEPEST = 25.0
"""In Å. Tails further than this from the midplane have left the membrane."""
SHAPE_FIELDS = [
    ("rank", "i1"),
    ("axis", "i1"),
    ("flatness", "f8"),
    ("facing", "i1"),
    ("is_single", "?"),
]


@dataclass(frozen=True)
class Shape:
    """A membrane's topology and orientation in the periodic box."""

    rank: int
    """In how many independent directions the membrane joins its own periodic image."""
    axis: int | None
    """The cell vector that leaves the membrane, if it spans the face of the other two."""
    flatness: float
    """The projected area over the true one."""
    facing: int = 1
    """-1 when the leaflet with code 1 lies at the low end of ``axis``."""
    is_single: bool = False
    """Whether it is a monolayer."""

    def as_row(self) -> tuple[int, int, float, int, bool]:
        """The values of ``SHAPE_FIELDS``."""
        axis = -1 if self.axis is None else self.axis
        return self.rank, axis, self.flatness, self.facing, self.is_single

    @classmethod
    def from_row(
        cls, rank: int, axis: int, flatness: float, facing: int, is_single: bool
    ) -> "Shape":
        known_axis = None if axis < 0 else int(axis)
        return cls(int(rank), known_axis, float(flatness), int(facing), bool(is_single))

    @property
    def is_closed(self) -> bool:
        """Whether it has an inside, as a vesicle or a tube has. A steep buckle has none."""
        return self.flatness < (0.25 if self.rank >= 2 else 0.5)

    @property
    def has_edge(self) -> bool:
        return self.rank < 2 and not self.is_closed

    @property
    def is_planar(self) -> bool:
        return self.axis is not None and self.flatness * PLANAR_EXCESS > 1

    def describe(self) -> str:
        if self.is_closed:
            return ("a vesicle", "a tube", "a folded membrane", "a folded membrane")[self.rank]
        if self.rank < 2:
            return ("a disc with a free edge", "a ribbon with free edges")[self.rank]
        if self.axis is None:
            return "a bilayer that runs obliquely through the box"
        if self.is_single:
            return f"a monolayer normal to {'xyz'[self.axis]}"
        return f"a {'flat' if self.is_planar else 'curved'} bilayer normal to {'xyz'[self.axis]}"


@dataclass(frozen=True)
class Assignment:
    """The leaflet and the membrane of every lipid in one frame."""

    sides: np.ndarray
    """(L,) leaflet codes."""
    nearby: np.ndarray
    """(L,), the membrane that each lipid is in or next to, or -1."""
    shapes: dict[int, Shape]
    """Each membrane's shape, by its index."""
    patches: Patches | None = None
    """The local patches of bilayer that the search found. They are kept only for the current frame."""
    far_sides: np.ndarray | None = None
    """(L,), the leaflet of each bolalipid's far head, and 0 for others. None without bolalipids."""

    @classmethod
    def empty(cls, n_lipids: int) -> "Assignment":
        return cls(np.zeros(n_lipids, np.int8), np.full(n_lipids, -1, np.int16), {})

    @property
    def membranes(self) -> np.ndarray:
        return np.where(self.sides != 0, self.nearby, np.int16(-1))

    @property
    def spanning(self) -> np.ndarray:
        """(L,), whether a lipid has a head on each face of its membrane."""
        if self.far_sides is None:
            return np.zeros(len(self.sides), bool)
        return self.sides * self.far_sides < 0

    @property
    def in_solvent(self) -> np.ndarray:
        """(L,), whether a lipid that is in no leaflet lies outside the membranes, and not within one."""
        is_out = np.zeros(len(self.sides), bool)
        if self.shapes and len(rows := np.flatnonzero(self.sides == 0)):
            is_out[rows] = self.nearby[rows] < 0
            if (patches := self.patches) is not None:
                normals = patches.normals[patches.nearest[rows]]
                is_out[rows] |= np.abs(np.sum(patches.tips[rows] * normals, axis=1)) > _DEEPEST
        return is_out

    def sides_of(self, sites: KeyAtoms) -> np.ndarray:
        """(S,), the leaflet in which each site has its cell."""
        sides = self.sides.take(sites.owners)
        if self.far_sides is None:
            return sides
        return np.where(sites.is_far, self.far_sides.take(sites.owners), sides)

    def with_sides(self, sides: np.ndarray) -> "Assignment":
        """A copy with other leaflet codes. A far head changes leaflet when the first one does."""
        if self.far_sides is None:
            return replace(self, sides=sides)
        far_sides = np.where(self.sides == 0, self.far_sides, self.far_sides * self.sides * sides)
        return replace(self, sides=sides, far_sides=far_sides)
