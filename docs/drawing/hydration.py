"""The picture of hydration, which needs a real system with water and ions."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import mdakit_membrane as mm
from drawing.panels import GREY, panels

ROOT = Path(__file__).resolve().parents[2]


def hydration() -> Figure:
    if not (ROOT.parent / "shared" / "data").is_dir():
        raise FileNotFoundError("it needs the real systems in ../shared/data")
    if str(ROOT) not in sys.path:
        sys.path.append(str(ROOT))
    from tests.membranes.systems import load

    figure, (left, right) = panels(1, 1)
    found = mm.Hydration(load("aa-peptide")).run()
    found.plot_map(left, protein_colors=GREY)
    found.plot_by_atom(right)
    return figure


PICTURES = {"hydration": hydration}
