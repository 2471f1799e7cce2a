"""Which periodic images of two flat leaflets form one bilayer."""

from mdakit_membrane.geometry.surfaces.flat import FlatSurface

_THINNEST = 10.0
"""In Å. No bilayer's heads are this close."""
_THICKEST = 80.0


def lower_leaflet(lower: FlatSurface, upper: FlatSurface, are_polar: bool) -> FlatSurface:
    """The image of ``lower`` that backs ``upper``.

    In a dry stack the heads of one bilayer mingle with those of its image, so that it may be a
    little thicker than the box. Only polar key atoms tell this from a very small distance.
    """
    lower, period = lower.backing(upper), abs(upper.plane.period[2])
    if are_polar and period < _THICKEST and abs(upper.level - lower.level) < _THINNEST:
        return lower.near(lower.level - upper.outward * period)
    return lower
