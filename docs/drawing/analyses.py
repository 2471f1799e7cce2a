"""The picture at the top of each analysis page, drawn by the analysis's own plot methods."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import mdakit_membrane as mm
from drawing import ideal
from drawing.panels import GREY, example, lipid_map, panels


def leaflets() -> Figure:
    figure, (ax,) = panels(1)
    u = example()
    found = mm.Leaflets(u).run()
    row = int(np.argmax((found.results.leaflets == 0).sum(axis=1)))
    u.trajectory[row]
    lipids = u.select_atoms("resname DPPC DIPC CHOL").residues
    kinds = {
        1: ("upper (1)", "#0072B2"),
        -1: ("lower (−1)", "#E69F00"),
        0: ("neither (0)", "black"),
    }
    for code, (label, color) in kinds.items():
        atoms = lipids[found.results.leaflets[row] == code].atoms
        heads = atoms.select_atoms("name PO4 ROH")
        ax.scatter(*atoms.positions.T[::2], s=8, color=color, alpha=0.25 if code else 1, lw=0)
        ax.scatter(*heads.positions.T[::2], s=28, color=color, ec="white", lw=0.5, label=label)
    ax.set(xlabel="x (Å)", ylabel="z (Å)", aspect="equal")
    ax.legend(title="Leaflet", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _map_and_histogram(found: mm.LipidAnalysis, plot_map: Callable[[Axes], Axes]) -> Figure:
    figure, (left, right) = panels(1.2, 1)
    plot_map(left)
    found.plot_histogram(right, by="species")
    return figure


def area() -> Figure:
    apl = mm.VoronoiAPL(example()).run()
    return _map_and_histogram(apl, partial(lipid_map, apl))


def stripes() -> Figure:
    figure, (ax,) = panels(1)
    mm.VoronoiAPL(example()).run().plot_stripe_profile(ax, axis="x", by="species")
    return figure


def thickness() -> Figure:
    found = mm.InterpolatedThickness(example()).run()
    return _map_and_histogram(found, found.plot_average_map)


def insertion() -> Figure:
    figure, (left, right) = panels(1.5, 1)
    colors = {f"protein {n}": c for n, c in enumerate((GREY, "crimson", "pink", "sienna"), 1)}
    mm.VoronoiAPL(example()).run().plot_map(left, color="species", protein_colors=colors)
    mm.TPIMInsertion(example()).run(start=-1).plot(right)
    for bar, color in zip(right.patches, np.repeat(list(colors.values()), 2), strict=True):
        bar.set_color(color)
    right.margins(x=0.4)
    return figure


def curved() -> Figure:
    figure, axes = panels(1, 1)
    for ax, u in zip(axes, (ideal.vesicle(), ideal.buckle()), strict=True):
        mm.VoronoiAPL(u).run().plot_map(ax, limits=(45, 85), view=(30, -65))
    return figure


def surface_area() -> Figure:
    figure, (left, right) = panels(1, 1, solid=(1,))
    surface = mm.GridSurfaceArea(example()).run()
    surface.plot(left)
    surface.plot_surface(right)
    return figure


def morphology() -> Figure:
    figure, (left, right) = panels(1.5, 1, solid=(0,))
    shape = mm.MinkowskiMorphology(example("assembly")).run()
    shape.plot_surface(left)
    shape.plot(right)
    return figure


def phases() -> Figure:
    figure, (left, right) = panels(1, 1)
    found = mm.LipidPhaseClassifier(example()).run()
    lipid_map(found, left)
    found.plot_histogram(right)
    right.set(xlim=(0, 1.2), xticks=(0, 0.5, 1))
    return figure


def neighbors() -> Figure:
    figure, (left, right) = panels(1, 1)
    around = mm.VoronoiNeighbors(example()).run()
    for ax, species in ((left, "CHOL"), (right, "DIPC")):
        around.plot_composition(ax, x="DPPC", y="DIPC", species=species)
    return figure


def domains() -> Figure:
    figure, (left, right) = panels(1.2, 1)
    found = mm.PhaseDomains(example(), phases=mm.LipidPhaseClassifier(example())).run()
    lipid_map(found, left)
    found.plot_time_series(right)
    return figure


def order() -> Figure:
    figure, (left, right) = panels(1, 1.2)
    found = mm.OrderParameters(example()).run()
    found.plot_profile(left)
    lipid_map(found, right)
    return figure


def tilt() -> Figure:
    figure, axes = panels(1, 1)
    titles = {"director": "From the tails to the head", "headgroup": "From phosphate to choline"}
    for ax, (vector, title) in zip(axes, titles.items(), strict=True):
        found = mm.LipidTilt(example(), "resname DPPC DIPC", vector=vector).run()
        found.plot_histogram(ax, by="species", bins=40)
        ax.set(title=title, xlim=(0, 180), xticks=range(0, 181, 45))
    return figure


def _usual_plot(analysis: mm.MembraneAnalysis) -> Figure:
    figure, (ax,) = panels(1)
    analysis.run().plot(ax)
    return figure


def density() -> Figure:
    return _usual_plot(mm.DensityProfile(example("fluid"), kind="number"))


def diffusion() -> Figure:
    return _usual_plot(mm.LateralDiffusion(example()))


def flip_flop() -> Figure:
    return _usual_plot(mm.FlipFlop(ideal.flipping_sterols()))


def compressibility() -> Figure:
    figure, (ax,) = panels(1)
    found = mm.AreaCompressibility(example("fluid"), temperature=335).run()
    found.plot(ax)
    ax.lines[0].set_label("area")
    mean, spread = found.results.areas.mean(), found.results.areas.std(ddof=1)
    ax.axhline(mean, color="black", linestyle=":", label="mean")
    ax.axhspan(mean - spread, mean + spread, color="0.9", zorder=0, label="± standard deviation")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def bending() -> Figure:
    return _usual_plot(mm.BendingModulus(ideal.undulating_bilayer()))


def curvature() -> Figure:
    figure, (left, right) = panels(1, 1)
    found = mm.SurfaceCurvature(example()).run()
    found.focus("heights").plot_average_map(left)
    found.plot_average_map(right)
    return figure


def contacts() -> Figure:
    figure, (left, right) = panels(1, 1)
    found = mm.ProteinContacts(example()).run()
    lipid_map(found, left)
    left.get_legend().get_texts()[1].set_text("shell")
    found.plot_sequence(right, species="DIPC", pool=True)
    return figure


def around_proteins() -> Figure:
    figure, (left, right) = panels(1, 1)
    found = mm.InterpolatedThickness(ideal.wandering_protein()).run()
    found.plot_average_map(left, around="protein", radius=50)
    found.plot_average_map(right, around="protein", value="enrichment", species="DOPC", radius=50)
    return figure


PICTURES = {
    draw.__name__.replace("_", "-"): rc_context({"axes.titlesize": 10})(draw)
    for draw in (
        leaflets, area, stripes, thickness, insertion, curved, surface_area, morphology, phases,
        neighbors, domains, order, tilt, density, diffusion, flip_flop, compressibility, bending,
        curvature, contacts, around_proteins,
    )
}  # fmt: skip
