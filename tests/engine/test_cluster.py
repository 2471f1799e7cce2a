"""A real scheduler with two worker processes, on loopback."""

import os
import shutil
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import psutil
import pytest
from MDAnalysis.analysis.base import AnalysisFromFunction

import mdakit_membrane as mm
from mdakit_membrane.core.run.run import Run
from mdakit_membrane.engine.cluster import active_client
from tests.support import own_analyses
from tests.support.commands import last_error, run
from tests.support.oracles import assert_same

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0", silence_logs=50,
    ) as cluster:  # fmt: skip
        yield cluster


@pytest.mark.usefixtures("no_figures")
def test_the_command_joins_a_cluster(cluster, raft, raft_files, tmp_path, monkeypatch):
    monkeypatch.chdir(os.path.dirname(raft_files[0]))  # noqa: PTH120
    arguments = ["analyze", "-s", "raft.gro.gz", "-f", "raft.xtc", "-o", tmp_path]
    arguments += ["--only", "area,thickness", "--scheduler"]
    assert "No scheduler answers" in last_error(run(*arguments, "nonsense://127.0.0.1"))
    assert active_client() is None
    assert "with 2 workers" in run(*arguments, cluster.scheduler_address).stdout
    expected = mm.VoronoiAPL(raft).run().results
    expected.areas = expected.areas.astype("f4")
    assert_same(mm.load_results(tmp_path)["area"].results, expected)


def test_a_worker_is_killed_in_the_middle_of_a_run(cluster, raft, monkeypatch):
    frames, done = list(range(41)) * 2, []
    expected = mm.VoronoiAPL(raft).run(frames=frames)
    with distributed.Client(cluster) as client, distributed.get_task_stream(client) as stream:
        victim = psutil.Process(min(client.run(os.getpid).values()))

        def update(n_frames):
            done.append(n_frames)
            if len(done) == 5:
                victim.kill()

        bar = nullcontext(SimpleNamespace(update=update))
        monkeypatch.setattr(Run, "progress", lambda *_: bar)
        found = mm.VoronoiAPL(raft).run(frames=frames, backend="dask", n_parts=82)
    assert sum(done) == len(frames)
    assert sum("compute" in task["key"] for task in stream.data) >= 82
    assert_same(found.results, expected.results)


def test_a_lambda_and_a_local_class_travel_to_the_workers(cluster, raft):
    class Heights(mm.MembraneAnalysis):
        outputs = {"top": mm.Output(("frame",), "Å", "Highest head")}

        def _single_frame(self):
            self.record(top=self.membrane.heads[:, 2].max())

    def both():
        return Heights(raft), AnalysisFromFunction(lambda atoms: atoms.positions[0, 0], raft.atoms)

    with distributed.Client(cluster):
        found = mm.run_together(*both(), backend="dask")
    for own, alone in zip(found, both(), strict=True):
        assert_same(own.results, alone.run().results)


@pytest.mark.usefixtures("no_figures")
def test_a_class_from_the_working_folder_runs_on_a_cluster(
    cluster, raft_files, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    shutil.copy(own_analyses.__file__, "only_here.py")
    files = ["-s", raft_files[0], "-f", raft_files[1], "-o", "out", "--only", "leaflets"]
    outcome = run(
        "analyze", *files, "--with", "only_here:Height", "--scheduler", cluster.scheduler_address
    )
    assert outcome.exit_code == 0, outcome.output
    assert mm.load_results("out")["height"].results.counts.sum() == 41 * 326
