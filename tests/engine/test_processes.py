import multiprocessing
import os
import pickle

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.core.run.run import Run
from mdakit_membrane.engine.job import Parcel
from mdakit_membrane.kernels import threads
from tests.membranes import builders as build
from tests.support.oracles import assert_same

BOX = [200, 200, 100, 90, 90, 90]


@pytest.fixture
def rough():
    u = build.universe(build.bilayer(BOX, jitter=2.5, roughness=2), BOX)
    return build.with_frames(u, [u.atoms.positions, u.atoms.positions + 31])


@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_threads_change_no_digit(rough, monkeypatch, geometry):
    monkeypatch.setattr(threads, "FEWEST_SITES", 100)
    monkeypatch.setattr("mdakit_membrane.analyses.neighbors.kernels.tessellation._BATCH", 300)
    kinds, outcomes = (mm.VoronoiAPL, mm.InterpolatedThickness, mm.VoronoiNeighbors), []
    for n_threads in (1, 3):
        with threads.at_most(n_threads):
            analyses = [kind(rough, geometry=geometry) for kind in kinds]
            outcomes.append(mm.run_together(*analyses, mm.LipidPhaseClassifier(rough)))
            assert len(threads.in_shares(1000, tuple)) == n_threads
    for one, three in zip(*outcomes, strict=True):
        assert_same(three.results, one.results)


def test_batches_of_solid_cells_join_up(monkeypatch):
    points = np.random.default_rng(0).uniform(0, 50, (500, 3))
    whole = mm.voronoi_cells(points, [50, 50, 50])
    monkeypatch.setattr("mdakit_membrane.analyses.neighbors.kernels.tessellation._BATCH", 70)
    batched = mm.voronoi_cells(points, [50, 50, 50])
    assert_same(batched.volumes, whole.volumes, 1e-10)
    assert_same(np.concatenate(batched.neighbors), np.concatenate(whole.neighbors))
    assert list(map(len, batched.vertices)) == list(map(len, whole.vertices))


class CountThreads(mm.Leaflets):
    def _single_frame(self):
        self.record(membranes=self.membrane.blank(threads.count()))


class Dies(mm.Leaflets):
    def _single_frame(self):
        os._exit(9)


def test_workers_share_the_cores_and_a_dead_one_is_an_error(rough):
    with threads.at_most(6):
        counts = CountThreads(rough).run(backend="multiprocessing", n_workers=2)
    assert (counts.results.membranes == 3).all()
    with pytest.raises(ChildProcessError, match="code 9"):
        Dies(rough).run(backend="multiprocessing", n_workers=2)
    assert not multiprocessing.active_children()


def test_workers_start_after_threads_have_run(rough, monkeypatch, start_method):
    monkeypatch.setattr(threads, "FEWEST_SITES", 100)
    with threads.at_most(4):
        expected = mm.VoronoiAPL(rough).run().results
        found = mm.VoronoiAPL(rough).run(backend="multiprocessing", n_workers=2).results
    assert_same(found, expected)


class CountSterols(mm.MembraneAnalysis):
    """Each worker recognizes the lipids anew."""

    outputs = {"count": mm.Output(("frame",), "", "Kinds of sterol")}

    def _single_frame(self):
        species = mm.Leaflets(self.universe).all_lipids.species
        self.record(count=sum(kind.is_sterol for kind in species))


def test_defined_lipids_hold_in_workers(raft):
    mm.define_lipid(raft, "DPPC", head="PO4", tails="C1A C2A C3A C4A", sterol=True)
    serial = CountSterols(raft).run(stop=2).results.count
    split = CountSterols(raft).run(stop=2, backend="multiprocessing", n_workers=2).results.count
    assert list(serial) == list(split) == [2, 2]


def test_workers_get_file_names_and_no_coordinates(raft):
    run = Run([mm.VoronoiAPL(raft)])
    with run.planned():
        parcel = pickle.dumps(Parcel.of(run.split()))
        assert raft.atoms.positions[:10].tobytes() not in parcel
    assert b"raft.xtc" in parcel
