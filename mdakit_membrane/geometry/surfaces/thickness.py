"""The local thickness: the distance from each point of a leaflet to the opposite one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.geometry.membrane_setup import MembraneSetup

from .leaflet import Leaflet

_NEAR = 15.0
"""In Å. Among sterols, even at half of all lipids, a phospholipid's head is always this near."""


def thickness_at_points(
    membranes: MembraneSetup, frame: Frame
) -> Iterator[tuple[Leaflet, np.ndarray]]:
    """Each leaflet that has one opposite, with the thickness in Å at each of its points."""
    nearest = membranes.is_thickness_to_nearest
    for bilayer in membranes.bilayers(frame):
        if len(bilayer) < 2 or membranes.lacks_lipids:
            continue
        tops = [_without_buried(leaflet, membranes.key_atoms.buried) for leaflet in bilayer]
        for leaflet, (own, buried), (opposite, _) in zip(bilayer, tops, tops[::-1], strict=True):
            values = leaflet.surface.height_over(opposite, nearest)
            if len(buried):
                values[buried] -= leaflet.surface.subset(buried).height_over(own, nearest)
            if membranes.key_atoms.are_polar:  # a head that has sunk past the other leaflet
                values[values <= 0] = np.nan
            yield leaflet, values


def _without_buried(leaflet: Leaflet, buried_sites: np.ndarray) -> tuple[Any, np.ndarray]:
    """The surface that thickness is measured to, and which points were left out of it.

    A buried head is left out only where another is near enough to stand in for it.
    """
    buried = buried_sites.take(leaflet.sites).nonzero()[0]
    if len(buried) in (0, len(leaflet.sites)):
        return leaflet.surface, buried[:0]
    kept = np.ones(len(leaflet.sites) + len(leaflet.inserted), bool)
    kept[buried] = False
    shallow: Any = leaflet.surface.subset(kept.nonzero()[0])
    is_covered = shallow.lies_within(_NEAR, leaflet.surface.subset(buried))
    if is_covered.all():
        return shallow, buried
    kept[buried[~is_covered]] = True
    return leaflet.surface.subset(kept.nonzero()[0]), buried[is_covered]
