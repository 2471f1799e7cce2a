"""What the pictures of the analyses share: their size and the examples."""

from functools import cache

import MDAnalysis as mda
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdakit_membrane import example_files


@cache
def example(name: str = "raft") -> mda.Universe:
    return mda.Universe(*example_files(name), to_guess=())


def panels(*widths: float, solid: tuple[int, ...] = ()) -> tuple[Figure, list[Axes]]:
    """Axes side by side, with these relative widths. Those at the indices ``solid`` are 3D."""
    pyplot.close("all")
    figure = pyplot.figure(figsize=(8.2, 3.2), layout="constrained")
    grid = figure.add_gridspec(1, len(widths), width_ratios=widths, wspace=0.06)
    return figure, [
        figure.add_subplot(place, projection="3d" if index in solid else None)
        for index, place in enumerate(grid)
    ]
