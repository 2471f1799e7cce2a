"""Where the bilayers of a box lie, and the water between them."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.leaflets.assignment import Shape
from mdakit_membrane.geometry.membrane_setup import MembraneSetup
from mdakit_membrane.geometry.midplane import FlatMidplane, flat_midplanes
from mdakit_membrane.system.inclusions.solution import solution_around

CORE, WATER = 2.0, 3.0
"""Half the thickness, in Å, of the slabs whose mean potentials are those of the core and the water."""
_BULK_WATER = 0.0334
"""Molecules per Å³."""
_LEAST_WATER, _MOST_LIPID = 0.5, 0.1
"""In a slab of bulk water: as a share of that density, and as a share of the slab's atoms."""


class Layers(NamedTuple):
    midplane: FlatMidplane
    """That of the first bilayer."""
    n_bilayers: int
    below: float
    above: float
    """The heights over it of the planes halfway to the next bilayers, or to its own images."""

    def slabs(self) -> np.ndarray:
        """The lower and upper height of the core, of the water below, and of the water above."""
        below, above = self.below, self.above
        return np.array([-CORE, CORE, below - WATER, below + WATER, above - WATER, above + WATER])


def find_layers(setup: MembraneSetup, frame: Frame) -> Layers | None:
    """None in a frame that is broken, or in which no membrane spans the box."""
    if not frame.is_finite or not (midplanes := flat_midplanes(setup, frame)):
        return None
    first, *others = (midplanes[index] for index in sorted(midplanes))
    level, period = first.level + first.center, first.period
    heights = [
        (np.sign(each.normal @ first.normal) * (each.level + each.center) - level) % period
        for each in others
    ]
    below, above = max(heights, default=0.0) - period, min(heights, default=period)
    return Layers(first, len(midplanes), below / 2, above / 2)


def require_flat_bilayers(shapes: list[Shape], geometry: str) -> None:
    """``shapes`` are those of a few frames, and ``geometry`` is what the run has settled on."""
    spanning = [shape for shape in shapes if shape.axis is not None]
    if not shapes:
        raise MembraneError("No frame holds a bilayer: look at Leaflets(u).run().")
    if any(shape.is_single for shape in shapes):
        raise MembraneError(
            "The membrane is a monolayer, and the potential needs water on both sides: use a "
            "bilayer, or take a monolayer's surface potential from gmx potential."
        )
    if len({shape.axis for shape in spanning}) != 1 or all(each.is_closed for each in spanning):
        found = " and ".join(dict.fromkeys(shape.describe() for shape in shapes))
        raise MembraneError(
            f"The membrane is {found}, and the potential is a mean over planes: use a flat "
            "bilayer that spans the box."
        )
    if geometry != "planar":
        curved = [shape.describe() for shape in shapes if not shape.is_planar]
        cause = f"The box holds {curved[0]}" if curved else "The geometry is set to curved"
        raise MembraneError(
            f"{cause}, and the potential is a mean over planes: use a flat bilayer, or accept a "
            "blurred profile with geometry='planar' (--geometry planar)."
        )


def has_bulk_water(setup: MembraneSetup, frame: Frame, layers: Layers) -> bool:
    """Whether both slabs that are taken as water are so."""
    solution, midplane = solution_around(setup.lipids), layers.midplane
    depths, period = midplane.depths(frame.positions), midplane.period
    fewest = _LEAST_WATER * _BULK_WATER * midplane.area * 2 * WATER / solution.molecules_per_water
    for height in (layers.below, layers.above):
        is_inside = (depths - height + WATER) % period < 2 * WATER
        n_waters = is_inside[solution.waters].sum()
        n_of_lipids = is_inside[setup.lipids.atom_indices].sum()
        if not n_waters or n_waters < fewest or n_of_lipids > _MOST_LIPID * is_inside.sum():
            return False
    return True
