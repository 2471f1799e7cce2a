"""What the pictures of the analyses share: their size, their maps and the examples."""

from functools import cache

import MDAnalysis as mda
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mdakit_membrane import LipidAnalysis, example_files

GREY = "#4d4d4d"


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


def lipid_map(analysis: LipidAnalysis, ax: Axes) -> Axes:
    """With one color and one legend entry for all helices, which leaves the room to the lipids."""
    legend = analysis.plot_map(ax, protein_colors=GREY).get_legend()
    entries = zip(legend.get_patches(), legend.get_texts(), strict=True)
    colors = {text.get_text(): patch.get_facecolor() for patch, text in entries}
    colors = {name: color for name, color in colors.items() if not name.startswith("protein")}
    handles = [Patch(fc=color, label=name) for name, color in (colors | {"protein": GREY}).items()]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.0}
    ax.legend(handles=handles, ncols=3, frameon=False, fontsize="small", **place)
    return ax
