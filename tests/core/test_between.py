"""``between`` equals a rerun, or says that it needs one."""

import copy
import gzip
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest

import mdakit_membrane as mm
from mdakit_membrane import MembraneError, Output
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.storage.stored_array import StoredArray
from tests.membranes.systems import CLASSES, MAKERS
from tests.support.oracles import assert_same
from tests.support.own_analyses import Everything, Height

pytestmark = pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
NEED_A_RERUN = {"density", "surface", "diffusion", "domains"}
N_FRAMES, FIRST, STOP = 9, 2, 8


@pytest.fixture(scope="module")
def universe(raft_files):
    return mda.Universe(*raft_files, to_guess=())


def reloaded(analysis, path, **options):
    analysis.save(path)
    (loaded,) = mm.load_results(path, **options).values()
    return loaded


def assert_equals_rerun(view, rerun):
    assert_same(view.frames, rerun.frames)
    expected = {name: rerun.results[name] for name in view.results}
    assert_same(view.results, expected, np.finfo(np.float32).eps)  # as some outputs are single
    summary = view.summary()
    pd.testing.assert_frame_equal(summary, rerun.summary()[summary.columns])
    assert view.about.warnings == rerun.about.warnings
    assert view.about.is_distrusted == rerun.about.is_distrusted


@pytest.mark.parametrize("name", CLASSES)
def test_every_analysis_equals_a_rerun_or_asks_for_one(name, universe, tmp_path):
    whole = MAKERS[name](universe).run(stop=N_FRAMES)
    span, before = whole.times[[FIRST, STOP - 1]], copy.deepcopy(dict(whole.results))
    sources = [whole, reloaded(whole, tmp_path / "whole.h5", lazy=True)]
    if name in NEED_A_RERUN:
        for source in sources:
            with pytest.raises(MembraneError, match=rf"rerun.*start={FIRST}, stop={STOP}\), or -b"):
                source.between(*span)
            assert source.between(0).summary().equals(whole.summary())
        return
    rerun = MAKERS[name](universe).run(start=FIRST, stop=STOP)
    for source in sources:
        view = source.between(*span)
        assert_equals_rerun(view, rerun)
        assert view.results.keys() == rerun.results.keys()
        view.present(Presentation(name))
    assert_equals_rerun(reloaded(view, tmp_path / "view.h5"), rerun)
    assert_same(whole.results, before)


def test_a_profile_that_is_a_sum_refuses_alone(universe, tmp_path):
    view = mm.OrderParameters(universe).run(stop=8, step=2).between(universe.trajectory[2].time)
    for each in (view, reloaded(view, tmp_path / "order.h5")):
        assert len(each.summary())
        with pytest.raises(MembraneError, match=r"start=2, stop=7, step=2\)"):
            each.profile()
        each.present(page := Presentation("order"))
        assert "rerun" in page.lines["Order profile"]
    assert len(view.run(stop=1).profile())


def test_counts_by_a_fitted_phase_refuse_and_the_cells_stay(universe):
    phases = mm.LipidPhaseClassifier(universe)
    whole = mm.VoronoiNeighbors(universe, phases=phases, keep="neighbors").run(stop=3)
    view = whole.between(whole.times[1])
    assert_same(view.results.volumes, whole.results.volumes[1:])
    assert_same(np.concatenate(view.neighbors(0)), np.concatenate(whole.neighbors(1)))
    for call in (view.enrichment, view.composition, lambda: view.results.counts):
        with pytest.raises(MembraneError, match="needs a rerun"):
            call()
    view.present(Presentation("neighbors"))
    assert not view.to_dataframe().columns.str.startswith("n_").any()


def test_domains_of_a_finished_classifier_equal_a_rerun(universe, tmp_path):
    phases = mm.LipidPhaseClassifier(universe).run(stop=4)
    whole, rerun = (mm.PhaseDomains(universe, phases=phases).run(start, 4) for start in (0, 2))
    for source in (whole, reloaded(whole, tmp_path / "domains.h5")):
        assert_equals_rerun(source.between(whole.times[2]), rerun)


def test_filtered_focused_and_cut_views(universe):
    whole, rerun = (mm.VoronoiAPL(universe).run(start, 6) for start in (0, 3))
    for narrow in (
        lambda each: each.filter(value=(None, 55)),
        lambda each: each.filter(leaflet="upper").focus("n_neighbors"),
        lambda each: each.focus("n_neighbors").filter(leaflet="lower"),
        lambda each: each.between(whole.times[1]),
    ):
        view = narrow(whole).between(whole.times[3])
        assert view.to_dataframe().equals(narrow(rerun).to_dataframe())
        assert view.summary().equals(narrow(rerun).summary())
    assert_same(whole.between(whole.times[3]).average_map(), rerun.average_map())


def test_arrays_stay_on_disk(universe, tmp_path):
    whole = mm.VoronoiAPL(universe).run(stop=6)
    view = reloaded(whole, tmp_path / "area.h5", lazy=True).between(*whole.times[[2, 4]])
    assert isinstance(view.results.areas, StoredArray)
    for key in (0, -1, slice(1, None), slice(None, None, 2), [2, 0], (slice(None), 5), ...):
        assert_same(view.results.areas[key], whole.results.areas[2:5][key])


def test_a_users_sums_refuse_and_the_rest_is_cut(universe, tmp_path):
    for cls, lost in ((Height, {"counts", "shares"}), (Everything, {"visits", "total", "ratio"})):
        whole, rerun = (cls(universe).run(start, 6) for start in (0, 3))
        view = whole.between(whole.times[3])
        for each in (view, reloaded(view, tmp_path / "view.h5")):
            assert_same(each.results, {k: v for k, v in rerun.results.items() if k not in lost})
            each.present(Presentation("own"))
            for name in lost:
                with pytest.raises(MembraneError, match=f"results.{name} cannot"):
                    getattr(each.results, name)


class Edge(mm.MembraneAnalysis):
    outputs = {
        "edge": Output(("frame",), "Å", "Edge"),
        "summed": Output(("frame",), "Å", "Summed in place"),
        "change": Output(("frame",), "Å", "Change since the start"),
        "mean": Output((), "Å", "Mean"),
    }

    def _single_frame(self):
        self.record(edge=self._ts.dimensions[0], summed=self._ts.dimensions[0])

    def _conclude(self):
        self.results.change = self.results.edge - self.results.edge[0]
        self.results.mean = self.results.edge.mean()
        if self.frames[0] == 0:
            self.distrust("the start is bad.")


def test_a_users_conclusion_is_drawn_again(universe, tmp_path):
    whole, rerun = (Edge(universe).run(start, 6) for start in (0, 3))
    for source in (whole, reloaded(whole, tmp_path / "edge.h5")):
        assert_equals_rerun(source.between(whole.times[3]), rerun)
    assert whole.about.is_distrusted


def test_what_depends_on_earlier_frames_is_never_given(universe):
    class Summing(Edge):
        def _conclude(self):
            np.cumsum(self.results.summed, out=self.results.summed)
            super()._conclude()

    class Carrying(Edge):
        def _prepare(self):
            self.count = 0

        def _single_frame(self):
            self.count += 1
            self.record(edge=self.count, summed=0)

    summing, carrying = (cls(universe).run(stop=4) for cls in (Summing, Carrying))
    assert list(summing.between(summing.times[2]).results) == ["edge"]
    with pytest.raises(MembraneError, match=r"carries self\.count"):
        carrying.between(carrying.times[2])


def test_broken_frames_are_named_only_where_they_lie(raft):
    raft.transfer_to_memory(stop=8)
    raft.trajectory.coordinate_array[[1, 5], 100:] = 0
    whole = mm.Leaflets(raft).run()
    assert "broken" in whole.about.warnings[0]
    for start in (3, 6):
        assert_equals_rerun(whole.between(whole.times[start]), mm.Leaflets(raft).run(start))


def test_bad_ranges_and_times(universe):
    whole = Edge(universe).run(stop=4)
    time = whole.times[2]
    assert whole.between(time * (1 + 1e-7), time * (1 + 1e-7)).frames.tolist() == [2]
    for span, text in {(2, 1): "swap", (1e12,): "choose from", ("5ns",): "no time"}.items():
        with pytest.raises(MembraneError, match=text):
            whole.between(*span)
    with pytest.raises(MembraneError, match="backwards"):
        Edge(universe).run(frames=[3, 1]).between(0)


@pytest.mark.parametrize(
    "path",
    sorted((Path(__file__).parents[1] / "storage" / "samples").rglob("*.h5.gz")),
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_results_of_earlier_releases(path, tmp_path):
    (tmp_path / "old.h5").write_bytes(gzip.decompress(path.read_bytes()))
    for name, whole in mm.load_results(tmp_path / "old.h5", lazy=True).items():
        if len(whole.frames) < 2 or name in {*NEED_A_RERUN, "contacts"}:
            continue
        view = whole.between(whole.times[1])
        main = next(iter(whole.outputs))
        if whole.outputs[main].has_frames and name != "phases":
            assert_same(view.results[main], whole.results[main][1:])
        view.present(Presentation(name))
