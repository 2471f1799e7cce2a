"""The picture of the electrostatic potential, which needs a real system with charges and water."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import mdakit_membrane as mm
from drawing.panels import panels

ROOT = Path(__file__).resolve().parents[2]


def potential() -> Figure:
    if not (ROOT.parent / "shared" / "data").is_dir():
        raise FileNotFoundError("it needs the real systems in ../shared/data")
    if str(ROOT) not in sys.path:
        sys.path.append(str(ROOT))
    from tests.membranes.systems import load

    figure, (left, right) = panels(1, 1)
    found = mm.ElectrostaticPotential(load("order-ua")).run()
    found.plot(left)
    found.plot_contributions(right)
    return figure


PICTURES = {"potential": potential}
