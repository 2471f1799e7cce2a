"""A user's class on the public bases, and subclasses of ours."""

import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from MDAnalysis.analysis.base import AnalysisFromFunction
from MDAnalysis.analysis.results import ResultsGroup
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from mdakit_membrane import Output
from tests.membranes import builders as build
from tests.membranes.systems import CLASSES, REQUIRED
from tests.support.oracles import assert_same
from tests.support.own_analyses import Everything, Height

WORKERS = {"backend": "multiprocessing", "n_workers": 2}


@pytest.mark.parametrize("cls", [*CLASSES.values(), Height, Everything])
def test_each_class_passes_the_check_with_its_own_hooks(cls):
    mm.check_analysis(cls, **REQUIRED.get(cls.name, {}))
    assert cls.__base__ in (mm.MembraneAnalysis, mm.LipidAnalysis)
    assert {"_prepare", "_single_frame", "_conclude"} <= vars(cls).keys()


def test_units_are_units(finished):
    for analysis in finished.values():
        for output in analysis.outputs.values():
            assert re.fullmatch(r"((1|e|u|Å|ps|deg|kT|mN|m)(\^\d)?(/|$))*", output.unit)
            assert output.label


class Forgetful(Height):
    def _single_frame(self):
        self.last = getattr(self, "last", 0) + 1
        self.record(heights=self.membrane.heads[:, 2] + self.last)


class Selfish(Height):
    def _single_frame(self):
        heights = self.membrane.heads[:, 2]
        self.record(heights=heights - heights.mean())


class Unsaved(Height):
    def summary(self):
        return super().summary().assign(bins=self.n_bins)


class Unfinished(Height):
    def _conclude(self):
        pass


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (Forgetful, "a second run.*heights differs"),
        (Selfish, "a selection.*heights differs"),
        (Unsaved, "saving and loading"),
        (Unfinished, "shares is not set"),
    ],
)
def test_the_check_finds_faults(cls, message):
    with pytest.raises(AssertionError, match=message):
        mm.check_analysis(cls)


@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_the_membrane_is_that_of_our_analyses(raft, geometry):
    class Keeper(mm.MembraneAnalysis):
        def _single_frame(self):
            names = ("leaflets", "heads", "directors", "normals", "areas", "neighbors")
            self.kept = {name: getattr(self.membrane, name) for name in names}

    kept = Keeper(raft, "resname DPPC", geometry=geometry).run(stop=1).kept
    apl = mm.VoronoiAPL(raft, "resname DPPC", geometry=geometry).run(stop=1)
    assert_array_equal(kept["areas"], apl.results.areas[0])
    assert_array_equal(kept["leaflets"], apl.results.leaflets[0])
    assert_array_equal(kept["heads"], raft.select_atoms("resname DPPC and name PO4").positions)
    assert list(map(list, kept["neighbors"])) == list(map(list, apl.neighbors(0)))
    assert_allclose(
        kept["normals"][:, 2], kept["leaflets"], atol=0.15 if geometry == "curved" else 0
    )
    assert_allclose(np.linalg.norm(kept["directors"], axis=1), 1)
    assert np.mean(kept["directors"][:, 2] * kept["leaflets"]) > 0.9


def test_normals_on_a_vesicle_point_into_the_solvent():
    class Outward(mm.LipidAnalysis):
        outputs = {"cosines": Output(("frame", "lipid"), "", "Cosine")}

        def _single_frame(self):
            radial = self.membrane.heads / np.linalg.norm(self.membrane.heads, axis=1)[:, None]
            self.record(cosines=np.sum(radial * self.membrane.normals, axis=1))

    u = build.universe(build.vesicle(45, np.zeros(3)), [160, 160, 160, 90, 90, 90])
    results = Outward(u).run().results
    assert_allclose(results.cosines, results.leaflets, atol=0.01)


def test_tables_plots_filters_and_maps_come_with_the_base(raft, tmp_path):
    height = Height(raft, "resname DPPC").run(step=10)
    upper = np.where(height.results.leaflets == 1, height.results.heights, np.nan)
    assert height.filter(leaflet="upper").summary(())["mean"].item() == pytest.approx(
        np.nanmean(upper)
    )
    assert list(height.to_dataframe().columns[-2:]) == ["height", "is_high"]
    assert height.focus("is_high").summary(())["mean"].item() == height.results.is_high.mean()
    assert height.focus("shares").plot().get_xlabel() == "Z (Å)"
    assert height.plot_map().has_data()
    assert np.nanmean(height.average_map()) == pytest.approx(np.nanmean(upper), abs=1)
    height.save(tmp_path / "a.xvg")
    assert '"Height of the head (nm)"' in (tmp_path / "a.xvg").read_text()
    with pytest.raises(mm.MembraneError, match="no value for each lipid"):
        height.filter(leaflet="upper").focus("shares")
    table = mm.compare_runs({"a": height, "b": Height(raft).run(step=10)}, tmp_path / "a.html")
    assert "Height of the head (Å)" in table.index


def test_the_axes_choose_the_view(raft):
    found = Everything(raft).run(step=4, **WORKERS)
    boxes = [ts.dimensions[0] for ts in raft.trajectory[::4]]
    assert found.summary()["mean"]["box"] == pytest.approx(np.mean(boxes))
    assert found.summary()["mean"]["total"] == 11
    assert found.to_dataframe()["box"].tolist() == boxes
    assert len(found.focus("sides").plot().lines) == 2
    assert found.focus("visits").plot().collections
    leaflets = mm.Leaflets(raft).run(step=4).results.leaflets
    strays = found.focus("strays").to_dataframe()
    assert_array_equal(strays[["frame", "lipid"]], np.argwhere(leaflets == 0) * (4, 1))
    assert found.results.never.shape == (0,)
    assert '"title":"Visits"' in mm.write_report(found).html


_ELSEWHERE = """
import sys, mdakit_membrane as mm
saved = mm.load_results(sys.argv[1])
assert "tests.support.own_analyses" not in sys.modules
assert [type(each).__name__ for each in saved.values()] == ["LipidAnalysis", "MembraneAnalysis"]
assert "Height of the head" in mm.write_report(saved).html and saved["height"].plot_map()
mm.save_results(saved, sys.argv[2])
print(saved["height"].summary(())["mean"].item(), saved["everything"].summary()["mean"]["box"])
"""


def test_a_class_that_is_not_installed_loads_summarizes_and_reports(raft, tmp_path):
    height, everything = mm.run_together(Height(raft), Everything(raft), step=10)
    mm.save_results([height, everything], tmp_path / "a.h5")
    command = [sys.executable, "-c", _ELSEWHERE, tmp_path / "a.h5", tmp_path / "b.h5"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    expected = [height.results.heights.mean(), everything.results.box.mean()]
    assert list(map(float, printed.split())) == pytest.approx(expected)
    assert type(mm.load_results(tmp_path / "b.h5")["height"]) is Height
    with h5py.File(tmp_path / "b.h5") as file:
        assert file["analyses/height/results/heights"].attrs["units"].decode() == "Å"


class Counting(mm.VoronoiAPL):
    def __init__(self, universe):
        super().__init__(universe)
        self.count, self.helices = 0, universe.select_atoms("name BB")

    def _prepare(self):
        super()._prepare()
        self.start_height = self.helices.positions[0, 2]
        self.results.rises = np.zeros(len(self.results.areas))
        self.results.seen = []

    def _single_frame(self):
        super()._single_frame()
        self.count += 1
        self.results.rises[self._frame_index] = self.helices.positions[0, 2] - self.start_height
        self.results.seen.append(self._ts.frame)

    def _conclude(self):
        super()._conclude()
        self.results.heights = self.results.rises + self.start_height


@pytest.mark.parametrize("n_parts", [None, 3])
def test_a_serial_run_happens_on_the_object_itself(raft, n_parts):
    assert Counting(raft).run(stop=7, n_parts=n_parts).count == 7
    assert mm.run_together(Counting(raft), mm.Leaflets(raft), stop=5)[0].count == 5


def test_attributes_and_atoms_are_there_on_workers(raft, backend):
    heights = np.array([raft.select_atoms("name BB").positions[0, 2] for _ in raft.trajectory])
    raft.trajectory[7]
    with pytest.warns(mm.MembraneWarning, match="self.count changes in _single_frame"):
        found = Counting(raft).run(**backend).results
    assert_allclose(found.heights, heights, atol=1e-4)
    assert_allclose(found.rises, heights - heights[7], atol=1e-4)
    assert found.seen.tolist() == list(range(41))


class Tally(mm.Leaflets):
    def _prepare(self):
        self.results.counts = np.zeros(4)

    def _single_frame(self):
        self.results.counts += 1


@pytest.mark.parametrize(("stop", "n_parts"), [(24, 6), (4, 2), (4, 1), (9, None)])
def test_an_undeclared_sum_is_refused_on_workers(raft, stop, n_parts):
    assert Tally(raft).run(stop=stop).results.counts.tolist() == [stop] * 4
    with pytest.raises(mm.MembraneError, match=r"results.counts.*outputs.*merge='sum'"):
        Tally(raft).run(stop=stop, n_parts=n_parts, **WORKERS)


def test_a_sum_may_be_declared_either_way(raft):
    class Declared(Tally):
        outputs = {"counts": Output(("kind",), "", "Counts", merge="sum")}

    class Aggregated(Tally):
        def _get_aggregator(self):
            return ResultsGroup({"counts": ResultsGroup.ndarray_sum})

    for cls in (Declared, Aggregated):
        assert cls(raft).run(stop=24, n_parts=6, **WORKERS).results.counts.tolist() == [24] * 4


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"height": 1}, "results.height.*Did you mean 'heights'"),
        ({"shares": np.ones(20)}, "results.shares"),
        ({"heights": np.ones(5)}, r"shape \(5,\).*\(326,\)"),
        ({"heights": 1.0}, r"shape \(\)"),
        ({"is_high": np.full(326, 0.5)}, "float64.*bool"),
    ],
)
def test_what_does_not_fit_its_declaration_is_refused(raft, values, message):
    class Wrong(Height):
        def _single_frame(self):
            self.record(**values)

    with pytest.raises(mm.MembraneError, match=message):
        Wrong(raft).run()


@pytest.mark.parametrize("n_parts", [1, 2, 5])
def test_updating_selections_on_workers(raft, n_parts):
    def both():
        level = raft.select_atoms("name PO4").positions[:, 2].mean()
        top = raft.select_atoms(f"name PO4 and prop z > {level}", updating=True)
        near = raft.select_atoms("name PO4 and around 8 name BB", updating=True)
        return mm.GridSurfaceArea(top, leaflets=None), AnalysisFromFunction(lambda a: len(a), near)

    found = mm.run_together(*both(), stop=5, n_parts=n_parts, **WORKERS)
    for own, alone in zip(found, both(), strict=True):
        assert_same(own.results, alone.run(stop=5).results, 1e-6)


def test_a_warning_from_a_frame_comes_once(raft, backend):
    class Worried(Height):
        def _single_frame(self):
            super()._single_frame()
            self.warn("this looks odd.")

    with pytest.warns(mm.MembraneWarning) as caught:
        Worried(raft).run(stop=6, **backend)
    assert [str(each.message) for each in caught] == ["Worried: this looks odd."]


def test_a_filter_of_domains_is_applied_or_refused(finished):
    domains = finished["domains"]
    view = domains.filter(leaflet="upper")
    for call in (view.summary, view.time_series, view.plot, lambda: domains.summary(by="species")):
        with pytest.raises(mm.MembraneError, match="whole membrane"):
            call()
    assert set(view.sizes()["leaflet"]) == set(view.to_dataframe()["leaflet"].map({1: "upper"}))
    assert "filtered" in mm.write_report(view).html


def test_a_subclass_keeps_the_arguments_that_it_passes_on(raft):
    class Fine(mm.GridSurfaceArea):
        def __init__(self, universe, note):
            super().__init__(universe, cell_width=4)

    assert Fine(raft, "x").about.parameters.items() >= {"cell_width": 4, "note": "x"}.items()
