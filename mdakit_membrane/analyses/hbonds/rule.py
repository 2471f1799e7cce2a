"""The geometric rule for a hydrogen bond."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice
from mdakit_membrane.output.sources import Source

_SHORTEST, _LONGEST = 2.0, 6.0
"""In Å. A distance outside was given in another unit."""
_NARROWEST = 5.0
"""In degrees. A smaller angle was given in radians."""

LUZAR_1996 = Source(
    "Luzar, Chandler", 1996,
    "Effect of environment on hydrogen bond dynamics in liquid water",
    "Phys. Rev. Lett.", "76", "928-931", "10.1103/PhysRevLett.76.928",
)  # fmt: skip
SMITH_2019 = Source(
    "Smith, Ziolek, Gazzarrini, Owen, Lorenz", 2019,
    "On the interaction of hyaluronic acid with synovial fluid lipid membranes",
    "Phys. Chem. Chem. Phys.", "21", "9845-9857", "10.1039/C9CP01532A",
)  # fmt: skip


class Rule(NamedTuple):
    distance: float
    """The longest from donor to acceptor, in Å."""
    angle: float
    """In degrees. Below 90 the widest H–donor–acceptor, and above the narrowest donor–H–acceptor."""
    program: str = ""
    """The one whose default it is."""
    source: Source | None = None

    @property
    def is_at_hydrogen(self) -> bool:
        return self.angle > 90

    @property
    def name(self) -> str:
        """For labels."""
        return f"{self.program or f'{self.distance:g} Å/{self.angle:g}°'} rule"

    @property
    def limits(self) -> str:
        angle = "donor–H–acceptor ≥" if self.is_at_hydrogen else "H–donor–acceptor ≤"
        return f"donor–acceptor ≤ {self.distance:g} Å, {angle} {self.angle:g}°"

    @property
    def in_words(self) -> str:
        angle = (
            "donor–hydrogen–acceptor angle was at least"
            if self.is_at_hydrogen
            else "hydrogen–donor–acceptor angle was at most"
        )
        return f"donor and acceptor were within {self.distance:g} Å and the {angle} {self.angle:g}°"


_NAMED = {
    "gromacs": Rule(3.5, 30.0, "GROMACS", LUZAR_1996),
    "mdanalysis": Rule(3.0, 150.0, "MDAnalysis", SMITH_2019),
}


def rule_of(given: Any) -> Rule:
    """From the ``rule`` argument. A program's limits are its rule, however they were given."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    is_pair = isinstance(given, Sequence) and len(given) == 2
    if not (is_pair and all(isinstance(each, Real) for each in given)):
        name = given.lower() if isinstance(given, str) else given
        check_choice("rule", name, list(_NAMED), "a distance in Å and an angle such as (3.5, 30)")
        return _NAMED[name]
    distance, angle = map(float, given)
    if not _SHORTEST <= distance <= _LONGEST:
        raise MembraneError(
            f"rule={given!r} has no distance from donor to acceptor: give it first, in Å, from "
            f"{_SHORTEST:g} to {_LONGEST:g}."
        )
    if not _NARROWEST <= angle < 180 or angle == 90:
        raise MembraneError(
            f"rule={given!r} has no usable angle: give in degrees the widest H–donor–acceptor "
            "(below 90, such as 30), or the narrowest donor–H–acceptor (above 90, such as 150)."
        )
    named = (each for each in _NAMED.values() if (each.distance, each.angle) == (distance, angle))
    return next(named, Rule(distance, angle))
