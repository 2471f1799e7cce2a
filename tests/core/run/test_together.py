import numpy as np
import pytest
from MDAnalysis.analysis import rms
from MDAnalysis.analysis.backends import BackendMultiprocessing
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.coordinates.XTC import XTCReader

import mdakit_membrane as mm
from mdakit_membrane.kernels.voronoi2d import planar
from tests.membranes.systems import CLASSES, MAKERS
from tests.support.marks import may_warn
from tests.support.oracles import assert_same


class Boxes(AnalysisBase):
    """Keeps its outcome outside ``results``, and cannot be split."""

    def _prepare(self):
        self.heights = []

    def _single_frame(self):
        self.heights.append(float(self._ts.dimensions[2]))


def rmsd(u):
    if not hasattr(u.atoms, "masses"):
        u.add_TopologyAttr("masses", np.full(len(u.atoms), 72.0))
    return rms.RMSD(u, select="name BB", groupselections=["name PO4"])


@may_warn("the box is too small", "beads have no electrons")
def test_all_analyses_and_a_guest_equal_their_separate_runs(raft, backend):
    makers = [rmsd, *MAKERS.values()]
    for together, make in zip(
        mm.run_together([make(raft) for make in makers], frames=[3, 9, 15, 21, 27], **backend),
        makers,
        strict=True,
    ):
        alone = make(raft).run(frames=[3, 9, 15, 21, 27])
        assert_same(together.results, alone.results, 1e-6)
        assert_same([together.frames, together.times], [alone.frames, alone.times])


def test_a_frame_is_read_and_tessellated_once(raft, monkeypatch):
    calls = []
    for owner, name in ((planar, "tessellate"), (XTCReader, "_frame_to_ts")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, f=original, n=name: calls.append(n) or f(*a))
    counts = []
    CLASSES["area"](raft)  # the first analysis of a Universe reads a few frames more
    for stop in (30, 40):
        calls.clear()
        mm.run_together(
            [CLASSES[name](raft) for name in ("area", "insertion", "domains")], stop=stop
        )
        counts.append([calls.count("tessellate"), calls.count("_frame_to_ts")])
    assert np.diff(counts, axis=0).tolist() == [[20, 10]]


def test_a_guest_that_cannot_be_split_runs_in_series_only(raft):
    _, boxes = mm.run_together(mm.Leaflets(raft), Boxes(raft.trajectory), step=10)
    assert boxes.heights == [float(ts.dimensions[2]) for ts in raft.trajectory[::10]]
    with pytest.raises(mm.MembraneError, match="Boxes cannot be split"):
        mm.run_together(mm.Leaflets(raft), boxes, backend="multiprocessing", n_workers=2)


def test_what_cannot_run_together(raft):
    with pytest.raises(mm.MembraneError, match="different trajectories"):
        mm.run_together(mm.Leaflets(raft), mm.Leaflets(raft.copy()))
    with pytest.raises(mm.MembraneError, match="one or more analyses"):
        mm.run_together(raft)


def test_an_instance_of_a_back_end(raft):
    found = mm.VoronoiAPL(raft).run(backend=BackendMultiprocessing(2), unsupported_backend=True)
    assert_same(found.results, mm.VoronoiAPL(raft).run().results)


def test_progress_shows_on_every_back_end(raft, backend, capsys):
    mm.Leaflets(raft).run(verbose=True, **backend)
    assert "41/41" in capsys.readouterr().err


def test_results_that_cannot_fit_are_refused_before_the_run(raft, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.memory.available_bytes", lambda: 1e8)
    with pytest.raises(mm.MembraneError, match=r"GB of memory.*analyze command.*step="):
        mm.VoronoiAPL(raft).run(frames=np.zeros(100_000, int))


def test_a_subclass_keeps_its_own_step(raft):
    class WithHeights(mm.VoronoiAPL):
        def _prepare(self):
            super()._prepare()
            self.results.heights = np.zeros(self.n_frames)

        def _single_frame(self):
            super()._single_frame()
            self.results.heights[self._frame_index] = self._ts.dimensions[2]

    found, _ = mm.run_together(WithHeights(raft), mm.Leaflets(raft), step=10)
    assert found.results.heights.tolist() == [ts.dimensions[2] for ts in raft.trajectory[::10]]
    assert_same(found.results.areas, mm.VoronoiAPL(raft).run(step=10).results.areas)


def test_warnings_point_at_the_users_line(raft):
    with pytest.warns(mm.MembraneWarning, match="are NaN") as caught:
        mm.run_together(mm.VoronoiAPL(raft), mm.InterpolatedThickness(raft))
    assert {each.filename for each in caught} == {__file__}
