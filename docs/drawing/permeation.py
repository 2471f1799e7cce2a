"""The picture of the page on permeation."""

from pathlib import Path

import MDAnalysis as mda
from matplotlib.figure import Figure

import mdakit_membrane as mm
from drawing.panels import panels

SOLUTES = Path(__file__).parents[3] / "shared" / "data" / "simulated" / "solutes"


def permeation() -> Figure:
    if not SOLUTES.is_dir():
        raise FileNotFoundError("the run with solutes is not part of the project")
    found = mm.Permeation(mda.Universe(SOLUTES / "md.tpr", SOLUTES / "md.xtc")).run()
    figure, (left, right) = panels(1, 1)
    found.plot(left)
    found.plot_crossings(right)
    return figure


PICTURES = {"permeation": permeation}
