"""What each analysis declares for a study is well formed, and is what its own tables say."""

import numpy as np
import pandas as pd
import pytest

import mdakit_membrane as mm
from mdakit_membrane import Axis, Output
from mdakit_membrane.output.estimates import VALUES, cause_in
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.statistics.groups import BY_BOTH, GROUPINGS
from tests.membranes.systems import CLASSES
from tests.support.own_analyses import Everything, Height

BY_LIPID = ("area", "thickness", "neighbors", "order", "tilt", "curvature", "contacts", "phases")
MAIN = dict.fromkeys(BY_LIPID, lambda each: each.summary()["mean"]) | {
    "leaflets": lambda each: each.summary()["mean"],
    "surface": lambda each: each.summary()["area_per_lipid"],
    "insertion": lambda each: each.protein_summary()["mean"],
    "morphology": lambda each: np.average(
        each.summary()["euler"], weights=each.summary()["frames"]
    ),
    "domains": lambda each: each.summary()["mean"]["largest"],
    "density": lambda each: each.summary()["mean"]["peak_distance"],
    "diffusion": lambda each: each.summary()["mean"],
    "flipflop": lambda each: each.summary()["mean"],
    "compressibility": lambda each: each.summary()["mean"]["modulus"],
    "bending": lambda each: each.summary()["mean"]["modulus"],
}
"""The main quantity of each analysis, by its own summary."""


def declared(analysis):
    analysis.present(page := Presentation(analysis.name, is_comparison=True))
    return page


@pytest.fixture(scope="module")
def pages(finished):
    return {name: declared(each) for name, each in finished.items()}


def assert_holds(estimate, expected):
    if not isinstance(expected, pd.Series):
        np.testing.assert_allclose(estimate.tables[()]["mean"], [expected])
        return
    by = [name for name in expected.index.names if name]
    found = estimate.tables[tuple(by)]
    found = found.set_index(by)["mean"].loc[expected.index] if by else found["mean"]
    assert len(expected)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("name", CLASSES)
def test_declarations_are_well_formed(name, pages):
    assert pages[name].estimates
    for key, estimate in pages[name].estimates.items():
        assert key.isidentifier() and key.islower() and estimate.tables
        for by, table in estimate.tables.items():
            assert list(table)[: len(by) + 1] == [*by, "mean"] and set(table) <= {*by, *VALUES}
            assert not table.duplicated(list(by)).any() if by else len(table) == 1
            assert set(table.get("leaflet", ())) <= {"upper", "lower", "none"}
            assert table["mean"].notna().all() or estimate.why_absent
            if "events" in table:
                np.testing.assert_allclose(table["mean"], table["events"] / table["exposure"])
    for key, profile in pages[name].profiles.items():
        places = profile.table.drop(columns=["mean", "sem"], errors="ignore")
        assert key.isidentifier() and profile.x in places and not places.duplicated().any()
        assert profile.table["mean"].notna().any()


@pytest.mark.parametrize("name", CLASSES)
def test_the_first_estimate_is_the_summary(name, finished, pages):
    first = next(iter(pages[name].estimates.values()))
    assert_holds(first, MAIN[name](finished[name]))
    for by in GROUPINGS if name in BY_LIPID else ():
        assert_holds(first, finished[name].summary(by)["mean"])


def test_few_quantities_are_headlines(pages):
    found = [name for name, page in pages.items() for e in page.estimates.values() if e.is_headline]
    assert set(found) == {
        "area", "thickness", "phases", "order", "density", "diffusion", "flipflop",
        "compressibility", "bending", "contacts",
    }  # fmt: skip


def test_profiles_are_those_of_the_analyses(finished, pages):
    order, density = (next(iter(pages[name].profiles.values())) for name in ("order", "density"))
    pd.testing.assert_frame_equal(order.table, finished["order"].profile())
    assert list(density.table) == ["group", "z", "mean"] and density.is_across
    wide = density.table.pivot(index="z", columns="group", values="mean")
    own = finished["density"].to_dataframe().set_index("z")
    np.testing.assert_array_equal(wide[own.columns], own)
    area, rings = finished["area"], pages["area"].profiles["radial"].table
    own = area.radial_profile(around=area.results.groups[0], leaflet="lower")
    rings = rings[rings["leaflet"] == "lower"]
    np.testing.assert_allclose(rings["mean"], own["mean"][: len(rings)])


def test_a_leaflet_that_a_species_never_enters_counts_as_none_of_it(finished, pages):
    table = pages["leaflets"].estimates["lipids"].tables[BY_BOTH].set_index(list(BY_BOTH))
    unseen = table.drop(finished["leaflets"].summary().index)
    assert len(table) == 9 and len(unseen) and not unseen["mean"].any()


@pytest.mark.parametrize("name", [*BY_LIPID, "leaflets", "insertion", "domains"])
def test_a_filtered_view_declares_its_own_lipids(name, finished):
    view = finished[name].filter(species="CHOL")
    for estimate in declared(view).estimates.values():
        assert all(set(table.get("species", ())) <= {"CHOL"} for table in estimate.tables.values())
    if name in BY_LIPID:
        assert_holds(next(iter(declared(view).estimates.values())), view.summary(())["mean"])


def test_thicknesses_between_other_atoms_have_another_basis(raft, pages):
    def basis(key_atoms):
        thickness = mm.InterpolatedThickness(raft, key_atoms=key_atoms).run(stop=1)
        return declared(thickness).estimates["thickness"].basis

    usual, lipids = pages["thickness"].estimates["thickness"].basis, ("DPPC", "DIPC")
    assert basis(dict.fromkeys(lipids, "PO4")) == usual != basis(dict.fromkeys(lipids, "GL1"))


def test_a_users_values_for_each_lipid_and_profiles(raft):
    height = Height(raft).run(stop=3)
    page = declared(height)
    assert [(key, each.is_headline) for key, each in page.estimates.items()] == [
        ("height", True), ("is_high", False),
    ]  # fmt: skip
    for by in GROUPINGS:
        assert_holds(page.estimates["height"], height.summary(by)["mean"])
    np.testing.assert_array_equal(page.profiles["shares"].table["mean"], height.results.shares)
    assert page.profiles["counts"].basis == "sums over 3 frames"
    assert not page.profiles["shares"].basis


def test_a_users_series_and_numbers(raft):
    everything = Everything(raft).run(stop=3)
    estimates, own = declared(everything).estimates, everything.summary()["mean"]
    assert list(estimates) == ["box", "sides", "edges", "total", "ratio"]
    assert [each.is_headline for each in estimates.values()] == [True] + 4 * [False]
    assert_holds(estimates["box"], own["box"])
    assert_holds(estimates["ratio"], 1)
    sides = pd.Series([own["sides upper"], own["sides lower"]], ["upper", "lower"])
    assert_holds(estimates["sides"], sides.rename_axis("leaflet"))


def test_a_users_profile_keeps_its_labels_and_errors(raft):
    class Curves(mm.MembraneAnalysis):
        outputs = {
            "g": Output(("species", "r"), "", "g"),
            "g_sem": Output(("species", "r"), "", "Its error"),
            "of_each": Output(("lipid",), "", "A value that no other run's lipid shares"),
        }

        def _prepare(self):
            self.axes.update(species=Axis(["A", "B"]), r=Axis([1.0, 2.0], "Å"))

        def _single_frame(self):
            pass

        def _conclude(self):
            self.results.g = np.array([[1.0, 2.0], [3.0, 4.0]])
            self.results.g_sem, self.results.of_each = self.results.g / 2, np.ones(len(self.lipids))

    (profile,) = declared(Curves(raft).run(stop=1)).profiles.values()
    assert list(profile.table) == ["species", "r", "mean", "sem"] and profile.is_binned
    assert profile.table.to_numpy().tolist()[2] == ["B", 1.0, 3.0, 1.5]


def test_the_cause_of_an_absent_value_is_read_from_its_warning():
    warnings = ["X: all is well.", "X: there is no a and no b, as 1.5 is few. There is no c, as d."]
    assert [cause_in(warnings, f"no {name}") for name in "abcz"] == [*["1.5 is few"] * 2, "d", ""]


def test_a_modulus_under_isotropic_coupling_is_distrusted(raft):
    raft.transfer_to_memory(stop=8)
    first, edges = (
        raft.trajectory.coordinate_array[0].copy(),
        raft.trajectory[0].dimensions[:3].copy(),
    )
    for ts, scale in zip(raft.trajectory, 1 + 0.002 * np.sin(2 * np.arange(8)), strict=True):
        ts.positions, ts.dimensions = first * scale, [*edges * scale, 90, 90, 90]
    with pytest.warns(mm.MembraneWarning):
        found = declared(mm.AreaCompressibility(raft, temperature=295).run()).estimates
    assert found["modulus"].is_distrusted and "of the volume" in found["modulus"].doubt
    assert not found["area"].is_distrusted
