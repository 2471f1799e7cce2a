"""Units, labels and colors of plots, against the results themselves."""

import inspect
import re

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Arrow
from matplotlib.text import Text
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.finishing.methods import plot_method
from mdakit_membrane.output.plots.finishing.rescale import corners_in_3d
from mdakit_membrane.report.overview import Overview
from tests.membranes import builders as build
from tests.support.figures import font_sizes_in_svg, width_in_cm

BOX = build.CELLS["square"]


def run_of(nanoseconds, kind=mm.VoronoiAPL):
    flat = build.universe(build.bilayer(BOX), BOX)
    universe = build.with_frames(flat, [flat.atoms.positions] * 3)
    universe.trajectory.ts.dt = 500.0 * nanoseconds
    return kind(universe).run()


@pytest.fixture(scope="module")
def short():
    return run_of(1)


@pytest.fixture(scope="module")
def long():
    return run_of(3)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_every_plot_method_takes_a_label_and_a_color():
    classes = [getattr(mm, name) for name in mm.__all__]
    analyses = [c for c in classes if inspect.isclass(c) and issubclass(c, mm.MembraneAnalysis)]
    methods = [getattr(c, name) for c in analyses for name in dir(c) if name.startswith("plot")]
    assert len(methods) > 50
    for method in methods:
        assert {"label", "color"} <= inspect.signature(method).parameters.keys()


@pytest.mark.parametrize("own_label", [None, "Simulated time"])
def test_a_second_run_keeps_the_unit_of_time_and_takes_the_next_color(short, long, own_label):
    ax = short.plot_time_series(by=(), label="short")
    if own_label:
        ax.set_xlabel(own_label)
    long.plot_time_series(ax, by=(), label="long")
    assert [line.get_xdata()[-1] for line in ax.lines] == pytest.approx([1000, 3000])
    assert ax.get_xlabel() == (own_label or "Time (ps)")
    assert 3000 <= ax.get_xlim()[1] < 3300
    assert legend_of(ax) == ["short", "long"]
    assert [to_hex(line.get_color()).upper() for line in ax.lines] == list(charts.SAFE_COLORS[:2])
    ax.legend()
    ax.figure.tight_layout()


def test_angstroms_go_onto_nanometers_until_the_axes_is_cleared(short):
    with mm.figure_style(length="nm"):
        ax = short.plot_time_series(Figure().add_subplot(), by=())
    short.plot_time_series(ax, by=())
    area = short.results.areas.mean()
    assert_allclose([line.get_ydata() for line in ax.lines], area / 100, rtol=1e-5)
    assert ax.get_ylabel().endswith("(nm²)")
    assert ax.get_ylim()[1] < 1
    ax.clear()
    assert_allclose(short.plot_time_series(ax, by=()).lines[0].get_ydata(), area, rtol=1e-5)


def test_the_users_own_unit_and_limits_stay(long):
    ax = Figure().add_subplot(xlabel="t (µs)", ylim=(0, 99))
    long.plot_time_series(ax, by=())
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(0.003)
    assert ax.get_ylim() == (0, 99)


def test_a_shared_axis_has_one_unit_and_room_for_both_runs(short, long):
    top, bottom = Figure().subplots(2, sharex=True)
    short.plot(top)
    long.plot(bottom)
    assert top.get_xlabel() == bottom.get_xlabel() == "Time (ps)"
    assert 3000 <= top.get_xlim()[1] < 3300
    assert top.get_ylabel() == bottom.get_ylabel() != ""


def test_a_figure_has_one_unit_of_time(short, long):
    left, right = Figure().subplots(1, 2)
    assert long.plot(left).get_xlabel() == short.plot(right).get_xlabel() == "Time (ns)"
    assert right.lines[0].get_xdata()[-1] == pytest.approx(1)


def test_one_color_leaves_the_curves_their_own_dashes(finished):
    ax = finished["area"].plot_time_series(by="species", label="raft", color="C3")
    assert {to_hex(line.get_color()) for line in ax.lines} == {to_hex("C3")}
    assert len({line.get_linestyle() for line in ax.lines}) == 3
    assert legend_of(ax) == ["raft: CHOL", "raft: DIPC", "raft: DPPC"]


def test_bars_go_below_earlier_ones_with_their_label(finished):
    ax = finished["leaflets"].plot_histogram(by="species", label="A")
    finished["leaflets"].plot_histogram(ax, by="species", label="B")
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == [f"{run}: {name}" for run in "AB" for name in ("CHOL", "DIPC", "DPPC")]
    assert ax.yaxis_inverted()


def test_other_names_at_the_same_ticks_are_a_warning():
    @plot_method
    def plot(ax, name):
        ax.plot([0], [1])
        ax.set_xticks([0], [name])

    plot(ax := Figure().add_subplot(), "DPPC")
    plot(ax, "DPPC")
    with pytest.warns(mm.MembraneWarning, match="other names at the same ticks"):
        plot(ax, "DOPC")


def test_a_species_keeps_its_color_when_others_are_left_out(finished):
    area = finished["area"]
    colors = {line.get_label(): line.get_color() for line in area.plot().lines}
    (line,) = area.filter(species="DPPC").plot_time_series(by="species").lines
    assert line.get_color() == colors["DPPC upper"] != colors["CHOL upper"]


def test_a_closed_membrane_has_an_outer_and_an_inner_leaflet():
    area = run_of(1)
    area.about.is_closed = True
    assert legend_of(area.plot_time_series(by="leaflet")) == ["outer", "inner"]


def test_a_distribution_stays_normalized(short):
    with mm.figure_style(length="nm"):
        density, edges, _ = short.plot_histogram(by=()).patches[0].get_data()
    assert edges.max() < 2
    assert density @ np.diff(edges) == pytest.approx(1)


def test_a_map_is_converted_with_its_color_bar_and_its_title(long):
    with mm.figure_style(length="nm", time="ns"):
        ax, cells = long.plot_average_map(limits=(50, 70)), long.plot_map(label="A", color="C1")
    (mesh,), bar = ax.collections, ax.figure.axes[1]
    assert_allclose(np.ravel(mesh.get_array()), long.average_map().ravel() / 100)
    assert_allclose([mesh.get_clim(), bar.get_ylim()], [(0.5, 0.7)] * 2)
    assert bar.get_ylabel().endswith("(nm²)")
    assert ax.get_xlim()[1] == pytest.approx(mesh.get_coordinates()[..., 0].max())
    assert ax.get_xlim()[1] == pytest.approx(BOX[0] / 10)
    assert cells.get_title() == "A: Upper leaflet, 3 ns"
    cells.legend()
    ax.figure.tight_layout()


def test_a_surface_is_converted(finished):
    plain = finished["surface"].plot_surface()
    with mm.figure_style(length="nm"):
        ax = finished["surface"].plot_surface()
    assert ax.get_zlabel() == "z (nm)"
    assert_allclose(ax.get_zlim(), np.array(plain.get_zlim()) / 10)
    assert_allclose(corners_in_3d(ax.collections[0]), corners_in_3d(plain.collections[0]) / 10)


class Own(mm.VoronoiAPL, name="own_plots"):
    def plot_more(self, ax=None, with_arrow=False):
        ax = self.plot_time_series(ax, by=())
        ax.axhline(60, label="at 60 Å²")
        ax.errorbar([0], [64], [2])
        if with_arrow:
            ax.add_patch(Arrow(0, 60, 1, 1))
        return ax

    def plot_on_pyplot(self):
        pyplot.plot([0, 20], [5, 5])
        pyplot.xlabel("z (Å)")


def test_a_users_plot_is_converted_once_or_else_not_at_all():
    own = run_of(1, Own)
    with mm.figure_style(length="nm"):
        ax, unknown = own.plot_more(), own.plot_more(with_arrow=True)
        pyplot.figure()
        own.plot_on_pyplot()
        own.plot_on_pyplot()
    assert_allclose(ax.lines[0].get_ydata(), own.results.areas.mean() / 100, rtol=1e-5)
    assert_allclose(ax.lines[1].get_ydata(), 0.6)
    assert ax.lines[1].get_label() == "at 0.6 nm²"
    assert_allclose(ax.collections[0].get_segments()[0][:, 1], [0.62, 0.66])
    assert unknown.get_ylabel().endswith("(Å²)")
    assert unknown.lines[1].get_ydata()[0] == 60
    assert_allclose([line.get_xdata() for line in pyplot.gca().lines], [[0, 2]] * 2)


def test_a_signed_image_has_zero_in_the_middle_of_its_scale():
    x = mm.Axis(np.arange(2.0))
    ax = charts.plot_image(None, x, x, np.array([[-1.0, 0], [2, 3]]), "Charge")
    assert ax.collections[0].get_clim() == (-3, 3)


@pytest.mark.parametrize("suffix", [".pdf", ".svg", ".png"])
def test_a_figure_has_its_width_and_editable_text_also_when_saved_later(short, tmp_path, suffix):
    before = dict(pyplot.rcParams)
    with mm.figure_style(width="85 mm"):
        figure = short.plot().figure
    figure.savefig(path := tmp_path / f"area{suffix}")
    assert width_in_cm(path) == pytest.approx(8.5, abs=0.01)
    assert dict(pyplot.rcParams) == before
    if suffix == ".pdf":
        assert b"/FontFile2" in path.read_bytes()
        assert b"/Type3" not in path.read_bytes()
    if suffix == ".svg":
        assert min(font_sizes_in_svg(path)) >= 7


@pytest.mark.parametrize(
    "options", [{"width": 8.5}, {"width": "0cm"}, {"length": "ns"}, {"time": "hours"}]
)
def test_a_bad_width_or_unit_is_refused(options):
    with pytest.raises(mm.MembraneError, match=r"write it like|use "):
        mm.figure_style(**options)


@pytest.mark.thorough
def test_no_figure_of_any_analysis_is_left_in_angstroms_or_picoseconds(finished):
    panels = {
        stem: rows[0]
        for page in Overview(finished).pages.values()
        for stem, rows in page.figures.items()
        if rows and not stem.endswith(("_map", "_average", "_around_protein"))
    }
    assert len(panels) > 15
    for stem, row in panels.items():
        for panel in row:
            figure = Figure()
            with mm.figure_style(length="nm", time="ns"):
                panel(ax=figure.add_subplot(projection="3d" if stem.endswith("_3d") else None))
            texts = " ".join(text.get_text() for text in figure.findobj(Text))
            assert not re.search(r"Å|\b(ps|µs)\b", texts), stem
