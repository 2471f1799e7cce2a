"""A study's means, differences and curves, and what it refuses or names."""

import gc
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mdakit_membrane as mm
from mdakit_membrane.study import paper_tables
from tests.membranes import builders as build
from tests.study.made_up import Given, replicas, run
from tests.support.marks import may_warn

A, B = (5.0, 5.2, 5.1), (6.0, 6.3, 6.1, 5.9)
BOX = build.CELLS["square"]


@pytest.fixture(scope="module")
def study():
    return mm.Study({"a": replicas(*A), "b": replicas(*B)})


def test_each_run_counts_once_however_long_it_is():
    runs = [run(level, seed, 40 + 400 * seed, 10.0) for seed, level in enumerate(A)]
    (row,) = mm.Study({"a": runs}).summary("given").to_dict("records")
    low, high = stats.t.interval(0.95, 2, np.mean(A), stats.sem(A))
    expected = {"mean": np.mean(A), "sem": stats.sem(A), "low": low, "high": high}
    assert row == pytest.approx({"condition": "a", **expected, "n_replicas": 3, "reliable": True})


def test_differences_are_welchs(study):
    table = study.differences("given")
    assert list(table) == ["condition", "difference", "low", "high", "p", "p_adjusted"]
    assert table["p"].item() == pytest.approx(stats.ttest_ind(B, A, equal_var=False).pvalue)
    backward = study.differences("given", reference="b")
    assert (backward["condition"].item(), backward["low"].item()) == ("a", -table["high"].item())


def test_the_tables_name_what_there_is(study):
    assert study.quantities()["kind"].tolist() == ["mean", "profile"]
    assert_allclose(study.replicas("given")["mean"], [*A, *B])
    assert study.table()[["quantity", "condition"]].to_numpy().tolist() == [
        ["Level (Å)", "a"],
        ["Level (Å)", "b"],
    ]


def test_curves_on_other_bins_are_pooled_where_all_have_them():
    grids = [np.arange(0, 10, 0.5), np.arange(1.25, 20, 2), np.arange(-3, 9, 1)]
    runs = [run(level, seed, places=grids[seed]) for seed, level in enumerate(A)]
    table = mm.Study({"a": runs}).profile("given")
    assert_allclose(table["place"], [1.25, 3.25, 5.25, 7.25])
    assert_allclose(table["mean"], np.mean(A) + 2 * table["place"])
    assert_allclose(table["sem"], stats.sem(A))


def test_a_lone_replica_has_its_own_error_and_says_so():
    lone = run(5, 0)
    with pytest.warns(mm.MembraneWarning, match="one replica"):
        table = mm.Study({"a": [lone]}).summary("given")
    assert table["sem"].item() == pytest.approx(lone.summary()["sem"]["level"])
    assert not table["reliable"].item()


def test_replicas_that_disagree_are_named():
    with pytest.warns(mm.MembraneWarning, match="given in far: .*not converged"):
        mm.Study({"near": replicas(*A), "far": replicas(4, 9, 13)}).summary("given")


def test_a_distrusted_replica_makes_its_condition_unreliable():
    runs = replicas(*A)
    with pytest.warns(mm.MembraneWarning):
        runs[1].distrust("no membrane is like this.")
    with pytest.warns(mm.MembraneWarning, match="a warning on a 2"):
        assert not mm.Study({"a": runs}).summary("given")["reliable"].item()


def test_identical_replicas_are_named_and_not_reliable(tmp_path):
    for name in "ab":
        run(5, 0).save(tmp_path / f"{name}.h5")
    with pytest.warns(mm.MembraneWarning, match="a.h5, b.h5 are identical"):
        study = mm.Study({"one": [tmp_path / "a.h5", tmp_path / "b.h5", run(5.1, 1)]})
    assert not study.summary("given")["reliable"].item()
    with pytest.warns(mm.MembraneWarning, match="x, y have a run in common"):
        mm.Study({"x": [tmp_path / "a.h5"], "y": [tmp_path / "b.h5"]})


def test_other_options_are_named():
    with pytest.warns(mm.MembraneWarning, match="a 2 and a 1 differ in scale: 2 against 1"):
        mm.Study({"a": [run(5, 0), run(5, 1, scale=2)]})


class OfBeads(Given):
    def present(self, page):
        super().present(page)
        next(iter(page.estimates.values())).basis = "beads"


@may_warn("differ in class")
def test_unlike_quantities_are_never_subtracted_or_pooled():
    beads = replicas(*B, cls=OfBeads)
    study = mm.Study({"a": replicas(*A), "b": beads, "c": replicas(7, 7.1)})
    with pytest.warns(mm.MembraneWarning) as caught:
        assert study.differences("given")["difference"].isna().tolist() == [True, False]
    assert any("unlike things" in str(each.message) for each in caught)
    mixed = mm.Study({"both": [run(7, 0), beads[0]]}).table()
    assert np.isnan(mixed["mean"].item())
    assert "unlike" in mixed["note"].item()
    with pytest.warns(mm.MembraneWarning, match="not subtracted"):
        assert mm.compare_runs({"a": run(5, 0), "b": beads[0]})["difference"].isna().all()


@pytest.mark.parametrize(
    ("conditions", "variables", "message"),
    [
        ({}, None, "a dict of conditions"),
        ({"a": "out"}, None, "no list of replicas"),
        ({"a": []}, None, "no replicas"),
        ({"a": ["nowhere"]}, None, "There is no file nowhere"),
        ({"a": ["x"], "b": ["y"]}, {"T": [300]}, "1 value for 2 conditions"),
        ({"a": ["x"], "b": ["y"]}, {"T": {"a": 300}}, "lacks 'b'"),
        ({"a": ["x"]}, {"T": ["hot"]}, "give a number"),
    ],
)
def test_bad_arguments(conditions, variables, message):
    with pytest.raises(mm.MembraneError, match=message):
        mm.Study(conditions, variables)


def test_bad_questions(study):
    one = run(5, 0)
    for call, message in (
        (lambda: study.summary("gven"), "Did you mean 'given'"),
        (lambda: study.summary("given", by="species"), "does not come by species"),
        (lambda: study.summary("given", quantity="height"), "quantity='height' is not known"),
        (lambda: study.differences("given", reference="c"), "use 'a' or 'b'"),
        (lambda: study.pooled("given"), "use summary or profile"),
        (lambda: mm.Study({"a": [one, one]}), "twice"),
        (lambda: mm.Study({"a": [replicas(*A)]}), "each as a replica of its own"),
    ):
        with pytest.raises(mm.MembraneError, match=message):
            call()


def test_replicas_given_to_a_comparison_point_to_the_study():
    with pytest.warns(mm.MembraneWarning, match="for replicas, use Study"):
        mm.compare_runs({"a": replicas(*A), "b": run(6, 0)})
    with pytest.raises(mm.MembraneError, match="for replicas, use Study"):
        mm.compare_runs({"a": ["x", "y"], "b": ["z"]})


def asymmetric(seed, is_turned=False, is_mixed=True):
    """The upper leaflet has a second species, and a tenth fewer lipids."""
    molecules = build.bilayer(BOX, seed=seed)[10:]
    molecules[: 30 * is_mixed] = [("DOPE", *each[1:]) for each in molecules[: 30 * is_mixed]]
    u = build.universe(molecules, BOX)
    if is_turned:
        u.atoms.rotateby(180, [1, 0, 0], point=[40, 40, 50])
    return mm.VoronoiAPL(u).run()


@pytest.mark.parametrize("is_mixed", [True, False])
def test_a_bilayer_that_is_upside_down_is_turned(is_mixed):
    runs = [asymmetric(seed, seed == 1, is_mixed) for seed in range(3)]
    with pytest.warns(mm.MembraneWarning, match="upside down in a 2:"):
        table = mm.Study({"a": runs}).summary("area", by="leaflet").set_index("leaflet")
    assert_allclose(table.loc[["upper", "lower"], "mean"], [6400 / 90, 6400 / 100], rtol=1e-5)
    with pytest.warns(mm.MembraneWarning, match="upside down in b:"):
        table = mm.compare_runs({"a": runs[0], "b": runs[1]})
    assert table.loc["Area per lipid (Å²)", "upper", "b"].difference == pytest.approx(0, abs=1e-3)


def test_a_vesicles_leaflets_are_never_swapped():
    runs = []
    for seed in range(2):
        molecules = build.vesicle(60, np.full(3, 100), seed)
        part = slice(0, 300) if seed else slice(-300, None)
        molecules[part] = [("DOPE", *each[1:]) for each in molecules[part]]
        runs.append(mm.VoronoiAPL(build.universe(molecules, [200] * 3 + [90] * 3)).run())
    table = mm.Study({"inside": runs[:1], "outside": runs[1:]}).replicas(
        "area", ("species", "leaflet")
    )
    assert table.query("species == 'DOPE'")["leaflet"].tolist() == ["lower", "upper"]


@may_warn("one replica")
def test_conditions_may_differ_in_species_and_analyses():
    study = mm.Study({"pure": [asymmetric(0, is_mixed=False)], "mixed": [asymmetric(1)]})
    table = study.summary("area", by="species")
    assert sorted(table["condition"] + " " + table["species"]) == [
        "mixed DOPE", "mixed DPPC", "pure DPPC",
    ]  # fmt: skip
    assert study.differences("area", by="species")["species"].tolist() == ["DPPC"]
    study = mm.Study({"with": [asymmetric(0)], "without": replicas(*A)})
    with pytest.warns(mm.MembraneWarning, match="area in without: area was not run"):
        assert study.summary("area")["n_replicas"].tolist() == [1, 0]


@pytest.mark.thorough
def test_memory_does_not_grow_with_the_runs(tmp_path):
    """Each run's series takes 160 kB, with as much again for its frames and for its times."""
    long = run(5, 0, 20_000)
    for number in range(12):
        long.results.level = long.results.level + 0.001
        long.save(tmp_path / f"{number}.h5")
    peaks = []
    for n_runs in (3, 3, 12):
        gc.collect()
        tracemalloc.start()
        mm.Study({"a": [tmp_path / f"{number}.h5" for number in range(n_runs)]}).table()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 9 * 50_000


class InOtherWords(Given):
    outputs = {"level": mm.Output(("frame",), "Å", "Level by another rule")}


@may_warn("differ in class")
def test_each_condition_keeps_its_own_label_in_the_table():
    study = mm.Study({"a": replicas(*A), "b": replicas(*B, cls=InOtherWords)})
    assert study.table()["quantity"].tolist() == ["Level (Å)", "Level by another rule (Å)"]
    texts = paper_tables.value_texts(study._pool, paper_tables.main_quantities(study._pool))
    assert (texts != "").to_numpy().tolist() == [[True, False], [False, True]]
