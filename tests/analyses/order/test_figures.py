"""The order profile's panels, and its comparison with experiment for each hydrogen."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from mdakit_membrane import MembraneError, OrderParameters
from mdakit_membrane.analyses.order import plots, profiles
from mdakit_membrane.analyses.order.experiment import hydrogen_differences, rms_by_part

COLUMNS = ["species", "part", "position", "atoms", "mean", "sem"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def bonds(*rows):
    return pd.DataFrame([("X", *row, 0.001) for row in rows], columns=COLUMNS)


def measured(*rows, is_signed=True):
    table = pd.DataFrame(rows, columns=["part", "position", "experiment"])
    return table.assign(species="X", error=np.nan, is_signed=is_signed, file="nmr")


def points(ax):
    return sorted(tuple(point) for each in ax.containers for point in each[0].get_xydata())


def test_hydrogens_are_paired_by_size_and_one_value_stands_for_all():
    ours = bonds(
        ("glycerol", 1, "C1-HR", -0.02), ("glycerol", 1, "C1-HS", -0.18),
        ("glycerol", 2, "C2-H", -0.2), ("head", 1, "CA-H1", 0.04), ("head", 1, "CA-H2", 0.06),
    )  # fmt: skip
    theirs = [("glycerol", 1, -0.15), ("glycerol", 1, 0), ("glycerol", 2, -0.3), ("head", 1, 0.05)]
    for rows in (theirs, theirs[::-1]):
        table = hydrogen_differences(ours, measured(*rows))
        found = table.set_index("atoms")["experiment"].to_dict()
        assert found == {"C1-HS": -0.15, "C1-HR": 0, "C2-H": -0.3, "CA-H1": 0.05, "CA-H2": 0.05}
    rms = rms_by_part(table).loc["nmr", "X"]
    assert_allclose(rms.loc["glycerol"], [np.sqrt(((0.03**2 + 0.02**2) / 2 + 0.1**2) / 2), 0.1, 3])
    assert_allclose(rms.loc["head", "rms"], 0.01)


def test_sizes_without_signs_get_those_of_the_simulation():
    ours = bonds(("head", 1, "H1", -0.11), ("head", 1, "H2", 0.03))
    table = hydrogen_differences(
        ours, measured(("head", 1, 0.1), ("head", 1, 0.02), is_signed=False)
    )
    assert table.set_index("atoms")["experiment"].to_dict() == {"H1": -0.1, "H2": 0.02}


def test_each_hydrogen_of_g1_is_drawn_beside_its_measurement():
    ours = bonds(("glycerol", 1, "C1-HR", -0.02), ("glycerol", 1, "C1-HS", -0.18)).assign(
        carbon="C1"
    )
    table = hydrogen_differences(ours, measured(("glycerol", 1, -0.15), ("glycerol", 1, 0)))
    ax = plots.plot_profile(
        None, plots.Shown(bonds(("glycerol", 1, "C1", -0.1)), ours, table, {"X": "C0"})
    )
    assert [text.get_text() for text in ax.get_xticklabels()] == ["g1"]
    assert [y for _, y in points(ax)] == [-0.18, -0.15, -0.02, 0]


@pytest.mark.parametrize("part", ["body", "sn-1"])
def test_bonds_at_one_position_are_never_averaged(part):
    table = bonds((part, 1, "R1-R2", 0.9), (part, 1, "R2-R3", -0.4), (part, 2, "C1-C2", 0.5))
    ax = plots.plot_profile(None, plots.Shown(table, table, None, {"X": "C0"}))
    assert sorted(y for _, y in points(ax)) == [-0.4, 0.5, 0.9]
    lines = profiles.chart(table, table, with_single_bonds=True).lines
    assert sorted(y for line in lines for y in line.y) == [-0.4, 0.5, 0.9]


def test_a_sugar_has_no_alpha_and_beta():
    head = bonds(("head", 1, "a", 0), ("head", 2, "b", 0), ("head", 2, "c", 0))
    assert profiles.place_names(head.assign(carbon=["C1", "C2", "C6"])) == ["C1", "C2", "C6"]
    assert profiles.place_names(head.assign(carbon=["C1", "C2", "C2"])) == ["α", "β", "β"]


def test_a_second_profile_joins_every_panel_in_its_own_color(raft):
    order = OrderParameters(raft).run(stop=2)
    ax = order.plot_profile(species="DPPC", label="one")
    assert order.plot_profile(ax, species="DPPC", label="two") is ax
    panels = ax.figure.axes
    assert [each.get_title() for each in panels] == ["head and glycerol", "sn-1", "sn-2"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["one", "two"]
    colors = {(own.get_label(), own[0].get_color()) for each in panels for own in each.containers}
    colors = {label: color for label, color in colors if label in ("one", "two")}
    assert colors["one"] != colors["two"]
    expected = order.profile().query("species == 'DPPC' and part == 'sn-1'")
    assert_allclose(panels[1].containers[1][0].get_xydata(), expected[["position", "mean"]])
    with pytest.raises(MembraneError, match="no panel for CHOL"):
        order.plot_profile(ax, species="CHOL")
    own = pyplot.subplots()[1]
    assert order.plot_profile(own).figure.axes == [own]
    assert len(own.containers) == 4
