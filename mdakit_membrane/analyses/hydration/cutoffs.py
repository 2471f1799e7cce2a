"""The radius of the first shell in Å: the first minimum of the pair distribution with a polar site."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_length, nearest_hint
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.system.inclusions.solution import Ions, Solution

OF_ATOMS, OF_BEADS = 3.5, 7.0
"""For water, and for an ion that is not known. Beads are Martini's regular ones."""
OF_SMALL_BEADS = 6.0
"""For the ions of Martini 3."""
BY_ELEMENT = {
    "Li": 2.7, "Na": 3.2, "K": 3.6, "Rb": 3.8, "Cs": 4.0, "Ag": 3.1, "Tl": 3.8,
    "Mg": 2.8, "Ca": 3.2, "Sr": 3.4, "Ba": 3.6,
    "Mn": 3.0, "Fe": 2.8, "Co": 2.8, "Ni": 2.8, "Cu": 2.8, "Zn": 2.8, "Cd": 3.0,
    "Al": 2.6, "La": 3.3, "Eu": 3.2, "Gd": 3.2,
    "F": 3.3, "Cl": 3.8, "Br": 4.0, "I": 4.3,
}  # fmt: skip
_SHORTEST, _LONGEST = 1.5, 20.0
_REGULAR_CONTACT = 4.45
"""The nearest water is further than this from a regular bead, and nearer to a smaller one."""


def checked_cutoff(name: str, value: object) -> float:
    cutoff = check_length(name, value)
    if not _SHORTEST <= cutoff <= _LONGEST:
        raise MembraneError(
            f"{name}={value!r} is no radius of a shell: give {_SHORTEST:g} to {_LONGEST:g}, in Å."
        )
    return cutoff


def given_by_kind(given: Any, ions: Mapping[str, Ions]) -> dict[str, float]:
    """The user's ``ion_cutoffs``. A kind's own name goes before its element."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise MembraneError(
            f"ion_cutoffs={given!r} is no dict: give Å by the ion's name, as in {{'Na': 3.2}}."
        )
    by_element, by_name = dict[str, float](), dict[str, float]()
    for key, value in given.items():
        cutoff, word = checked_cutoff(f"ion_cutoffs[{key!r}]", value), str(key).strip().upper()
        symbol = word.rstrip("+-0123456789").capitalize()
        named = [kind for kind in ions if kind.upper() == word]
        alike = [kind for kind, own in ions.items() if symbol and own.element == symbol]
        if not (named or alike):
            raise _no_such_ion(key, ions)
        by_name |= dict.fromkeys(named, cutoff)
        by_element |= dict.fromkeys(
            alike if word.capitalize() == symbol or not named else (), cutoff
        )
    return by_element | by_name


def _no_such_ion(key: object, ions: Mapping[str, Ions]) -> MembraneError:
    if not ions:
        return MembraneError(f"ion_cutoffs has {key!r}, but there are no ions: leave it out.")
    kinds = [f"{kind} ({own.element})" if own.element else kind for kind, own in ions.items()]
    return MembraneError(
        f"ion_cutoffs has {key!r}, which is no ion here: choose from {', '.join(kinds)}."
        + nearest_hint(key, ions)
    )


def is_martini(solution: Solution) -> bool:
    """Whether most water is beads of four molecules."""
    return 3.5 < solution.molecules_per_water <= 4


def usual_for_ions(
    solution: Solution, are_beads: bool, types: np.ndarray | None, frames: Iterable[Frame]
) -> dict[str, float]:
    """By kind, for those that have a default. ``types`` are all atoms', if the topology states them."""
    if not are_beads:
        elements = {kind: own.element for kind, own in solution.ions.items()}
        return {kind: BY_ELEMENT[each] for kind, each in elements.items() if each in BY_ELEMENT}
    if not (solution.ions and is_martini(solution)):
        return {}
    ions = np.concatenate([own.atoms for own in solution.ions.values()])
    is_small = _are_small_by_type(() if types is None else types[ions])
    if is_small is None:
        is_small = contact_distance(ions, solution.waters, frames) < _REGULAR_CONTACT
    return dict.fromkeys(solution.ions, OF_SMALL_BEADS if is_small else OF_BEADS)


def _are_small_by_type(types: Iterable[str]) -> bool | None:
    """Martini 3's ions are TQ5 or SD, and Martini 2's Qd or Qa. None for any other types."""
    names = set(map(str, types))
    if names and all(name.startswith(("TQ", "SQ", "TD", "SD")) for name in names):
        return True
    return False if names and names <= {"Qd", "Qa", "Qda", "Q0"} else None


def contact_distance(ions: np.ndarray, waters: np.ndarray, frames: Iterable[Frame]) -> float:
    """The median distance from an ion to its nearest water, which tells the size of its bead."""
    distances = []
    for frame in frames:
        if frame.is_finite:
            points, queries = (frame.positions[atoms].astype(float) for atoms in (waters, ions))
            nearest, offsets = nearest_points(points, queries, frame.cell.vectors, 6.0, 6.0)
            distances += np.linalg.norm(offsets[nearest >= 0], axis=1).tolist()
    return float(np.median(distances)) if distances else np.inf
