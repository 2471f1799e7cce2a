import multiprocessing
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mdakit_membrane.commands import compile_ahead
from mdakit_membrane.commands.request import Request
from mdakit_membrane.data.examples import example_files
from mdakit_membrane.kernels import threads
from mdakit_membrane.kernels.jit import locks


@pytest.fixture
def asked(tmp_path):
    topology, trajectory = map(Path, example_files("raft", tmp_path))
    return Request(topology, [trajectory], only=["leaflets", "area", "thickness"])


@pytest.mark.parametrize(
    ("n_cores", "n_bytes", "expected"), [(2, 1e12, 1), (1, 1e12, 0), (8, 1e9, 0)]
)
def test_helpers_last_from_the_first_miss_to_the_end_of_the_run(
    asked, tmp_path, monkeypatch, n_cores, n_bytes, expected
):
    monkeypatch.setattr(compile_ahead, "available_bytes", lambda: n_bytes)
    with threads.at_most(n_cores), compile_ahead.compiling_ahead(asked, np.arange(3)):
        assert not multiprocessing.active_children()
        for name in ("one", "another"):
            with locks.locked(tmp_path / name):
                started = multiprocessing.active_children()
        assert len(started) == expected
    assert not any(each.is_alive() for each in started)


def test_a_helper_analyzes_a_frame_in_silence_and_ends(asked, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(compile_ahead, "_n_helpers", lambda: 1)
    with compile_ahead.compiling_ahead(asked, np.arange(3)):
        with locks.locked(tmp_path / "one"):
            (helper,) = multiprocessing.active_children()
        helper.join(600)
        assert helper.exitcode == 0
    assert capfd.readouterr() == ("", "")


def test_a_helper_starts_from_the_end_and_comes_back_to_what_was_claimed(asked, monkeypatch):
    names, obstacles = [], [locks.Locked(), ValueError()]

    def execute(run, frames):
        names.append(run.members[0].about.name)
        if obstacles:
            raise obstacles.pop(0)

    monkeypatch.setattr(compile_ahead.Run, "execute", execute)
    monkeypatch.setattr(locks, "_waits", True)  # so that it is put back
    compile_ahead._analyze_one_frame(asked, [0])
    assert names == ["thickness", "area", "leaflets", "thickness"]


_A_HELPER = """
import multiprocessing, os
from multiprocessing import synchronize
from tqdm.auto import tqdm
from mdakit_membrane.commands import compile_ahead

multiprocessing.set_start_method("spawn")
synchronize.SemLock.__init__ = lambda *_, **__: os._exit(7)
compile_ahead._analyze_one_frame = lambda *_: tqdm(total=1).close()
compile_ahead._help(None, [0])
"""


def test_a_helper_makes_no_semaphore_that_python_would_report_as_leaked():
    assert subprocess.run([sys.executable, "-c", _A_HELPER]).returncode == 0
