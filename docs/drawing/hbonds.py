"""The picture of the page on hydrogen bonds."""

from matplotlib.figure import Figure

import mdakit_membrane as mm
from drawing.panels import panels
from drawing.validation import _references


def hydrogen_bonds() -> Figure:
    found = mm.HydrogenBonds(_references().load("pcpepg3")).run()
    figure, (left, right) = panels(1, 1.1)
    found.plot_atoms(left, species="POPE")
    found.plot_map(right)
    return figure


PICTURES = {"hydrogen-bonds": hydrogen_bonds}
