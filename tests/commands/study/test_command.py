"""The command ``study`` on three of the example's runs."""

import json
import multiprocessing
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdakit_membrane as mm
from mdakit_membrane.commands.study import text, work
from mdakit_membrane.commands.study.record import open_study
from mdakit_membrane.engine.checkpoint import Checkpoint
from tests.support.commands import last_error, run, unwrapped, without_figures

TOP = 'topology = "md.gro.gz"\ntrajectory = "md*.xtc"\nonly = "area"\nstep = 4\n'
PURE = '[[condition]]\nname = "pure"\nruns = "chol0_[12]"\nvariables.share = 0\n'
MIXED = '[[condition]]\nname = "../mixed"\nruns = "chol40_1"\nvariables.share = 40\n'
ONE = PURE.replace("[12]", "1")

pytestmark = pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")
needs_fork = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="the patch must reach a worker"
)


def study(folder, content, *flags):
    (folder / "study.toml").write_text(content, encoding="utf-8")
    with without_figures():
        return run("study", folder / "study.toml", "-o", folder / "paper", *flags)


def done(outcome, exit_code=0):
    """What the command says that it did, by run."""
    assert outcome.exit_code == exit_code, outcome.output
    return dict(re.findall(r"^  .*?  (chol\S+) +(?:\d+ frames.*?: )?(.*)", outcome.stdout, re.M))


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = Path(mm.example_study(tmp_path_factory.mktemp("study"))).parent
    return folder, study(folder, TOP + PURE + MIXED, "-j", 2)


@pytest.fixture
def folder(first, tmp_path):
    """A moved copy of the finished study."""
    return shutil.copytree(first[0], tmp_path / "moved")


@pytest.fixture
def forking():
    usual = multiprocessing.get_start_method()
    multiprocessing.set_start_method("fork", force=True)
    yield
    multiprocessing.set_start_method(usual, force=True)


def test_each_run_gets_two_files_and_the_table_has_the_boxes_areas(first):
    folder, outcome = first
    assert done(outcome) == dict.fromkeys(["chol0_1", "chol0_2", "chol40_1"], "analyzed")
    assert {path.relative_to(folder).as_posix() for path in files_of(folder / "paper/runs")} == {
        f"paper/runs/{each}/{name}"
        for each in ("pure/chol0_1", "pure/chol0_2", "mixed/chol40_1")
        for name in ("results.h5", "report.html")
    }
    means = []
    for name in ("chol0_1", "chol0_2"):
        u = mm.load_universe(folder / name / "md.gro.gz", folder / name / "md.xtc")
        means.append(np.mean([ts.dimensions[:2].prod() / 49 for ts in u.trajectory[::4]]))
    row = pd.read_csv(folder / "paper/table.csv").query("analysis == 'area'").iloc[0]
    assert (row["mean"], row["sem"]) == pytest.approx((np.mean(means), np.ptp(means) / 2), abs=1e-3)
    assert f"{np.mean(means):.1f}"[:3] in outcome.stdout


def test_a_new_replica_costs_one_run_and_renaming_or_reordering_none(folder):
    before = files_of(folder / "paper/runs/pure")
    outcome = study(folder, TOP + MIXED.replace("../mixed", "rich") + PURE.replace("[12]", "*"))
    current = dict.fromkeys(["chol0_1", "chol0_2", "chol40_1"], "up to date")
    assert done(outcome) == current | {"chol0_3": "analyzed"}
    assert before.items() < files_of(folder / "paper/runs/pure").items()
    assert open_study(folder / "paper").summary("area")["n_replicas"].tolist() == [1, 3]


def test_an_analysis_is_added_and_dropped(folder):
    assert done(study(folder, f'{TOP}add = "thickness"\n{ONE}')) == {"chol0_1": "added thickness"}
    assert "thickness" in set(pd.read_csv(folder / "paper/table.csv")["analysis"])
    assert "it held thickness" in done(study(folder, TOP + ONE))["chol0_1"]


def test_other_options_and_files_redo_only_their_runs(folder):
    shutil.copy(folder / "chol0_3/md.xtc", folder / "chol0_2/md.xtc")
    said = done(study(folder, f'{TOP}{PURE}{MIXED}begin = "1ns"'))
    again = {name for name, line in said.items() if line.startswith("analyzed again")}
    assert again == {"chol0_2", "chol40_1"}
    assert mm.load_results(folder / "paper/runs/mixed/chol40_1")["area"].times[0] == 1000


def test_a_beginning_that_is_found_is_said_and_found_once(folder):
    content = f'{TOP.replace("step = 4", "")}begin = "auto"\n{ONE}'
    outcome = study(folder, content)
    first = mm.load_results(folder / "paper/runs/pure/chol0_1")["area"].times[0]
    assert f"{first / 1000:g} (auto) to 3 ns" in outcome.stdout
    assert done(study(folder, content)) == {"chol0_1": "up to date"}


def test_force_redoes_a_run_also_on_more_workers_than_runs(folder):
    assert done(study(folder, TOP + ONE, "--force", "-j", 2)) == {"chol0_1": "analyzed"}


def test_finished_results_are_only_read(first, tmp_path):
    runs = first[0] / "paper/runs/pure"
    before, listed = files_of(runs), [f"{runs}/chol0_1", f"{runs}/chol0_2/results.h5"]
    content = f"step = 2\n[[condition]]\nname = 'a'\nruns = {json.dumps(listed)}"
    outcome = study(tmp_path, content, "--force")
    assert done(outcome) == dict.fromkeys(["chol0_1", "chol0_2"], "finished earlier")
    assert unwrapped(outcome.stderr).count("another step") == 1
    assert files_of(runs) == before
    refused = run("study", tmp_path / "study.toml", "-o", runs / "chol0_1")
    assert "lies where the study is written" in last_error(refused)


@needs_fork
def test_runs_that_fail_or_die_are_named_and_the_others_are_pooled(folder, forking, monkeypatch):
    analyze = work.analyze

    def fail(request, output, *arguments, **options):
        if output.name == "chol0_1":
            os._exit(9)
        if output.name == "chol40_1":
            raise KeyError("odd")
        analyze(request, output, *arguments, **options)

    monkeypatch.setattr(work, "analyze", fail)
    outcome = study(folder, TOP + PURE + MIXED, "--force")
    said = done(outcome, 1)
    assert "code 9" in said["chol0_1"]
    assert (said["chol0_2"], said["chol40_1"]) == ("analyzed", "FAILED: KeyError: 'odd'")
    assert "2 of 3 runs failed" in last_error(outcome)
    assert open_study(folder / "paper").replicas("area")["replica"].tolist() == ["chol0_2"]
    assert "chol40_1 of ../mixed is missing" in (folder / "paper/study.html").read_text("utf-8")
    for name in ("study.html", "table.tex"):
        assert "each of its runs failed" in (folder / "paper" / name).read_text("utf-8")


@needs_fork
def test_a_stopped_run_is_resumed(folder, forking, monkeypatch):
    shutil.rmtree(folder / "paper")
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "assembling", lambda _: os._exit(9))
        assert "FAILED" in done(study(folder, TOP + ONE), 1)["chol0_1"]
    assert done(study(folder, TOP + ONE)) == {"chol0_1": "resumed"}


@pytest.mark.thorough
def test_a_cluster_gives_the_same_results(folder):
    from distributed import LocalCluster

    results = folder / "paper/runs/pure/chol0_1"
    before = mm.load_results(results)["area"].results.areas
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        dashboard_address=None,
    ) as cluster:
        outcome = study(folder, TOP + ONE, "--force", "--scheduler", cluster.scheduler_address)
    assert done(outcome) == {"chol0_1": "analyzed"}
    np.testing.assert_array_equal(mm.load_results(results)["area"].results.areas, before)


def test_the_first_format_of_the_record_opens(folder):
    sample, record = (
        Path(__file__).with_name("samples") / "study-1.json",
        folder / "paper/study.json",
    )
    shutil.copy(sample, record)
    with pytest.warns(mm.MembraneWarning, match="chol20_1 of lost is missing"):
        summary = open_study(folder / "paper").summary("area").set_index("condition")
    assert summary["n_replicas"].to_dict() == {"pure": 2, "../mixed": 1}
    record.write_text(sample.read_text().replace('version": 1', 'version": 2'))
    with pytest.raises(mm.MembraneError, match="upgrade"):
        open_study(folder / "paper")
    record.write_text("[]")
    with pytest.raises(mm.MembraneError, match="damaged"):
        open_study(folder / "paper")


def test_the_table_of_many_conditions_fits_a_terminal():
    rows = [
        {"analysis": "a", "quantity": "long " * 20, "group": "all", "condition": f"{'c' * 30}{n}"}
        | {"mean": 100.0 + n, "sem": 0.5}
        for n in range(12)
    ]
    printed = text.main_table(pd.DataFrame(rows))
    assert max(map(len, printed.splitlines())) <= 100
    assert all(f"{100 + n}.00 ± 0.50" in printed for n in range(12))
