import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.study import melting

T_975 = 4.302653
"""Student's t for three replicas."""


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def binary():
    variables = {"DPPE (%)": [0] * 3 + [50] * 3, "T (K)": [300, 320, 340] * 2}
    return melting.over(variables, lambda dppe, temperature: melting.gel_share(temperature, dppe))


@pytest.fixture(scope="module")
def uneven():
    return melting.uneven()


def scatters(ax):
    return [each for each in ax.collections if isinstance(each, PathCollection)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_melting_curve_has_its_means_intervals_and_replicas(ax):
    temperatures = np.array([320, 300, 310])
    study = melting.over({"T (K)": temperatures.tolist()}, melting.gel_share)
    assert study.plot_trend("melt", phase="gel", ax=ax) is ax
    truth, half = melting.gel_share(temperatures), T_975 * 0.01 / np.sqrt(3)
    means, dots = scatters(ax)
    assert_allclose(means.get_offsets(), np.column_stack([temperatures, truth]))
    assert_allclose(dots.get_offsets()[:, 1], np.add.outer(truth, melting.OFFSETS).ravel())
    (bars,) = (each for each in ax.collections if isinstance(each, LineCollection))
    assert_allclose(np.array(bars.get_segments())[..., 1], np.add.outer(truth, [-half, half]), 1e-5)
    assert ax.lines[0].get_xdata().tolist() == [300, 310, 320]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("T (K)", melting.GEL)


def test_a_second_variable_gives_a_line_for_each_of_its_values(binary, ax):
    binary.plot_trend("melt", phase="gel", variable="T (K)", ax=ax)
    for line, dppe in zip(ax.lines, (0, 50), strict=True):
        assert_allclose(line.get_ydata(), melting.gel_share(np.array([300, 320, 340]), dppe))
        assert f"DPPE (%) = {dppe}" in legend(ax)


def test_a_variable_that_follows_from_the_first_gives_no_lines_of_its_own(ax):
    study = melting.over({"A": [0, 30, 100], "B": [100, 70, 0]}, lambda a, b: 0.1 + a / 200)
    (line,) = study.plot_trend("melt", phase="gel", ax=ax).lines
    assert line.get_xdata().tolist() == [0, 30, 100]


def test_bounds_doubts_and_gaps_show_among_categories(uneven, ax):
    uneven.plot_trend("melt", quantity="rate", ax=ax)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == melting.ODD_NAMES
    means, bound, _ = scatters(ax)
    table = uneven.table().query("quantity == @melting.RATE")
    assert bound.get_offsets().tolist() == [[0, table["high"].iloc[0]]]
    is_hollow = [to_hex(color) == "#ffffff" for color in means.get_facecolors()]
    assert is_hollow == [True] + [False] * 5
    assert {"50%_a&b (no value)", "_$x^$", "upper bound", "not reliable"} <= set(legend(ax))
    assert not ax.lines


def test_each_of_many_conditions_has_one_color(uneven):
    first, second = Figure().subplots(2)
    means = scatters(uneven.plot_trend("melt", phase="gel", ax=first))[0]
    colors = [to_hex(color) for color in means.get_edgecolors()]
    assert len(set(colors)) == len(melting.ODD_NAMES) > 7
    assert [line.get_color() for line in uneven.plot_profile("melt", ax=second).lines] == colors


def test_a_profile_has_bands_and_names_its_group(binary, ax):
    binary.plot_profile("melt", species="C", ax=ax)
    carbons, band = np.arange(2, 9), ax.collections[0]
    assert_allclose(ax.lines[0].get_ydata(), melting.gel_share(300) * carbons + 2)
    assert isinstance(band, PolyCollection)
    top = band.get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(8 * (melting.gel_share(300) + 0.01 / np.sqrt(3)) + 2)
    assert (ax.get_title(), len(ax.lines)) == ("C", 6)


def test_a_label_that_names_each_point_does_not_split_a_curve(binary, ax):
    binary.plot_profile("melt", quantity="bonds", ax=ax)
    assert [line.get_xdata().tolist() for line in ax.lines] == [list(range(2, 9))] * 6


def test_a_diagram_over_two_variables(binary, ax):
    (points,) = scatters(binary.plot_diagram("melt", phase="fluid", ax=ax))
    dppe, temperature = points.get_offsets().T
    assert_allclose(points.get_array(), 1 - melting.gel_share(temperature, dppe))
    assert len(dppe) == 6
    assert ax.figure.axes[-1].get_ylabel() == "Share of the lipids, fluid"


@pytest.mark.parametrize(("whole", "rest"), [(1, None), (100, None), (100, "C")])
def test_three_shares_lie_in_a_triangle(whole, rest, ax):
    shares = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.3, 0.2]])
    variables = dict(zip("AB" if rest else "ABC", (whole * shares.T).tolist(), strict=False))
    study = melting.over(variables, lambda a, *_: 0.1 + 0.8 * a / whole)
    (points,) = scatters(study.plot_diagram("melt", rest=rest, ax=ax))
    height = np.sqrt(3) / 2
    assert_allclose(points.get_offsets(), [[0, 0], [1, 0], [0.5, height], [0.4, 0.2 * height]])
    assert_allclose(points.get_array(), 0.1 + 0.8 * shares[:, 0])
    assert {"A", "B", "C"} <= {text.get_text() for text in ax.texts}


def test_no_condition_hides_another_in_a_diagram(ax):
    variables = {"x": [0, 1, 0, 0], "y": [0, 0, 1, 0], "T": [300, 300, 300, 320]}
    study = melting.over(variables, lambda x, y, temperature: temperature / 1000)
    with pytest.raises(mm.MembraneError, match="T = 300, T = 320"):
        study.plot_diagram("melt", ax=ax)
    study.plot_diagram("melt", at={"T": 300}, ax=ax)
    assert_allclose(scatters(ax)[0].get_array(), [0.3] * 3)
    twins = {name: melting.replicas(0.5) for name in "ab"}
    with pytest.raises(mm.MembraneError, match="a, b would hide each other"):
        mm.Study(twins, {"x": [1, 1], "y": [2, 2]}).plot_diagram("melt", ax=ax)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("plot_trend", {"phase": "solid"}, "choose from gel, fluid"),
        ("plot_trend", {"species": "DPPC"}, "does not come by species"),
        ("plot_trend", {"variable": "pH"}, "no variable 'pH'"),
        ("plot_trend", {"at": {"T (K)": 1}}, "choose from 300, 320, 340"),
        ("plot_profile", {"chain": 1}, "choose from species"),
        ("plot_diagram", {"variables": ["T (K)"]}, "takes two variables"),
        ("plot_diagram", {"rest": "water"}, "not shares"),
    ],
)
def test_a_wrong_choice_names_the_right_ones(binary, ax, plot, options, message):
    with pytest.raises(mm.MembraneError, match=message):
        getattr(binary, plot)("melt", ax=ax, **options)
