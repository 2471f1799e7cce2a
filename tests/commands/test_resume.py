"""``analyze`` is stopped in every way, and repeated."""

import multiprocessing
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.engine import blocks as block_files
from mdakit_membrane.engine.checkpoint import Checkpoint
from tests.support.commands import last_error, run
from tests.support.oracles import assert_same

forks = pytest.mark.skipif(sys.platform != "linux", reason="it forks, to start in no time")
FEW = ("--only", "area,surface")
"""One has a value for each lipid and frame, and the other has sums over frames."""


@pytest.fixture
def chosen():
    return FEW


@pytest.fixture
def analyze(raft_files, monkeypatch, no_figures, chosen):
    """Seven blocks of three frames."""
    monkeypatch.setattr("mdakit_membrane.engine.blocks._LIPID_FRAMES", 1000)
    top, trajectory = raft_files
    return lambda out, *more: run(
        "analyze", "-s", top, "-f", trajectory, "--step", 2, "-o", out, *chosen, *more
    )


@pytest.fixture
def unbroken(analyze, chosen, tmp_path, tmp_path_factory):
    if not (once := tmp_path_factory.getbasetemp() / "_".join(["unbroken", *chosen])).exists():
        assert analyze(once).exit_code == 0
    return shutil.copytree(once, tmp_path / "unbroken")


def assert_same_folder(found, expected):
    assert sorted(os.listdir(found)) == sorted(os.listdir(expected))  # noqa: PTH208
    for path in expected.iterdir():
        if path.suffix not in (".h5", ".npz"):
            assert (found / path.name).read_bytes() == path.read_bytes(), path.name
    own = mm.load_results(found)
    for name, analysis in mm.load_results(expected).items():
        assert_same(own[name].results, analysis.results)


def in_child(task):
    child = multiprocessing.get_context("fork").Process(target=task)
    child.start()
    return child


def interrupted(analyze, out, *more):
    """By Ctrl-C, as the third block is stored."""
    store = block_files.store

    def store_two(inbox, index, content):
        if index == 2:
            signal.raise_signal(signal.SIGINT)
        store(inbox, index, content)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(block_files, "store", store_two)
            return analyze(out, *more)
    finally:
        signal.signal(signal.SIGINT, usual)


@forks
@pytest.mark.parametrize(
    "chosen", [FEW, pytest.param((), marks=pytest.mark.thorough)], ids=["few", "all"]
)
def test_twenty_kills_lose_nothing_and_change_nothing(analyze, unbroken, tmp_path):
    start = time.perf_counter()
    in_child(lambda: analyze(tmp_path / "timed")).join()
    span, rng, n_kills = time.perf_counter() - start, np.random.default_rng(0), 0
    for attempt in range(200):
        out = tmp_path / str(attempt)
        blocks = set()
        for _ in range(5):
            child = in_child(lambda out=out: analyze(out, "-j", rng.integers(1, 3)))
            child.join(rng.uniform(0, 0.8 * span))
            child.kill()
            child.join()
            n_kills += child.exitcode == -signal.SIGKILL
            checkpoint = Checkpoint(out)
            if not (checkpoint.is_assembled or (out / "results.h5").exists()):
                assert blocks <= (blocks := checkpoint.blocks.finished())
        outcome = analyze(out)
        assert outcome.exit_code == 0 or "finished results" in last_error(outcome)
        assert_same_folder(out, unbroken)
        if n_kills >= 20:
            break
    assert n_kills >= 20


@pytest.mark.parametrize("chosen", [()], ids=["all"])
def test_ctrl_c_keeps_the_finished_blocks(analyze, unbroken, tmp_path):
    outcome = interrupted(analyze, tmp_path / "out")
    assert (outcome.exit_code, "same command goes on" in outcome.stderr) == (130, True)
    assert "unfinished" in last_error(run("report", tmp_path / "out"))
    assert "Resuming: 6 of 21 frames" in analyze(tmp_path / "out", "-j", 2).stdout
    assert_same_folder(tmp_path / "out", unbroken)


@forks
@pytest.mark.parametrize("share", [0.01, 0.3, 0.95])
def test_a_full_disk(analyze, unbroken, tmp_path, share):
    import resource

    most_bytes = int(share * max(path.stat().st_size for path in unbroken.iterdir()))

    def on_a_small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        (tmp_path / "error").write_text(last_error(analyze(tmp_path / "out")))

    child = in_child(on_a_small_disk)
    child.join()
    assert child.exitcode == 0
    assert "free space" in (tmp_path / "error").read_text()
    assert analyze(tmp_path / "out").exit_code == 0
    assert_same_folder(tmp_path / "out", unbroken)


@forks
def test_a_kill_during_the_clean_up_leaves_nothing_behind(analyze, unbroken, tmp_path):
    out, rmtree = tmp_path / "out", shutil.rmtree

    def die_at_the_last_folder(path, **options):
        if Path(path).parent == out and Path(path, "assembled").exists():
            signal.raise_signal(signal.SIGKILL)
        rmtree(path, **options)

    def killed():
        shutil.rmtree = die_at_the_last_folder
        analyze(out)

    child = in_child(killed)
    child.join()
    assert child.exitcode == -signal.SIGKILL
    assert "finished results" in last_error(analyze(out))
    assert_same_folder(out, unbroken)


def test_a_damaged_block_is_computed_again(analyze, unbroken, tmp_path):
    interrupted(analyze, out := tmp_path / "out")
    next(out.glob("*/blocks/1.block")).write_bytes(b"")
    assert "repeat the command" in last_error(analyze(out))
    analyze(out)
    assert_same_folder(out, unbroken)


def test_other_options_or_inputs_are_refused(analyze, raft_files, tmp_path):
    interrupted(analyze, out := tmp_path / "out")
    assert "other key atoms" in last_error(analyze(out, "--key-atoms", "chain"))
    top, trajectory = (shutil.copy(path, tmp_path) for path in raft_files)
    longer = ["analyze", "-s", top, "-f", trajectory, "--step", 2, "-o", out, *FEW]
    assert "other trajectories" in last_error(run(*longer, "-f", trajectory))
    assert "Resuming" in run(*longer).stdout  # the same files, in another place


def test_finished_results_stay_until_their_replacement_is_whole(analyze, unbroken, raft_files):
    def replace(out):
        files = ("-s", raft_files[0], "-f", raft_files[1])
        return run("analyze", *files, "--step", 2, "-o", out, "--force", "--only", "area")

    assert list(unbroken.glob("surface*"))
    before = (unbroken / "results.h5").read_bytes()
    assert "--force" in last_error(analyze(unbroken))
    interrupted(replace, unbroken)
    assert (unbroken / "results.h5").read_bytes() == before
    assert "Resuming" in replace(unbroken).stdout
    assert not list(unbroken.glob("surface*"))


@pytest.mark.parametrize("chosen", [()], ids=["all"])
def test_set_and_only_count_when_a_run_resumes(analyze, tmp_path):
    options = ["--only", "area,surface", "--set", "surface.cell_width=6"]
    interrupted(analyze, out := tmp_path / "out", *options)
    assert "other settings" in last_error(analyze(out, *options[:3], "surface.cell_width=4"))
    assert "other only" in last_error(analyze(out, *options[2:]))
    assert "Resuming" in analyze(out, "--only", "surface", "--only", "area", *options[2:]).stdout


def test_a_folder_takes_one_run_at_a_time(analyze, tmp_path, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.engine.checkpoint._PATIENCE", 0.1)
    with Checkpoint(tmp_path).held({}, force=False):
        assert "Another run is writing" in last_error(analyze(tmp_path, "--force"))
