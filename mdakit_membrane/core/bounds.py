"""What a membrane can be: wide physical bounds on results, which catch causes that no check knows.

``docs/bounds.md`` lists them, each beside the values that real systems have.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import check_choice
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.output.tables import pretty_unit


class Bounds(NamedTuple):
    low: float
    high: float
    unit: str
    causes: str
    """The likely ones of a value outside."""


_OF_PACKING = (
    "lipids that were removed from the file or not recognized, a wrong box or length unit, or a "
    "protein that takes no area"
)
_OF_THICKNESS = "leaflets that do not face each other, a wrong length unit, or no bilayer"
BOUNDS = {
    "area per chain": Bounds(5, 110, "Å^2", _OF_PACKING),
    "volume per chain": Bounds(100, 3000, "Å^3", _OF_PACKING),
    "thickness": Bounds(5, 300, "Å", _OF_THICKNESS),
    "tilt of the director": Bounds(0, 90, "deg", "swapped leaflets, or heads taken for tails"),
    "electron density of the solvent": Bounds(
        0.28, 0.45, "e/Å^3", "atoms taken for the wrong elements, missing water, or no water"
    ),
    "diffusion coefficient": Bounds(
        -np.inf, 500, "Å^2/ns", "wrong times (give --frame-interval), or a drift that was kept"
    ),
    "area compressibility": Bounds(
        3, 30_000, "mN/m", "separate runs that were joined, a wrong box, or a pore"
    ),
    "bending modulus": Bounds(1, 2000, "kT", "tension, a buckle, or a wrong length unit"),
}


def violation(quantity: str, values: Mapping[str, float]) -> str:
    """The warning for those ``values``, by group, that lie outside the bounds, or an empty string."""
    check_choice("quantity", quantity, list(BOUNDS))
    low, high, unit, causes = BOUNDS[quantity]
    outside = {name: each for name, each in values.items() if each < low or each > high}
    if not outside:
        return ""
    unit, usual = (
        pretty_unit(unit),
        f"{low:g} to {high:g}" if low > -np.inf else f"at most {high:g}",
    )
    found = listed([f"{value:.3g} {unit} ({name})" for name, value in outside.items()])
    return (
        f"the {quantity} is {found}, where a membrane has {usual} {unit}, so no mean is "
        f"reliable. Look for {causes}."
    )
