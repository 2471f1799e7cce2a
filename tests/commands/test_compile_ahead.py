import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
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


def helpers():
    children = psutil.Process().children()
    return [each for each in children if compile_ahead.__name__ in each.cmdline()]


@pytest.mark.parametrize(
    ("n_cores", "n_bytes", "expected"), [(2, 1e12, 1), (1, 1e12, 0), (8, 1e9, 0)]
)
def test_helpers_last_from_the_first_miss_to_the_end_of_the_run(
    asked, tmp_path, monkeypatch, n_cores, n_bytes, expected
):
    monkeypatch.setattr(compile_ahead, "available_bytes", lambda: n_bytes)
    with threads.at_most(n_cores), compile_ahead.compiling_ahead(asked, np.arange(3)):
        assert not helpers()
        for name in ("one", "another"):
            with locks.claimed(tmp_path / name):
                started = helpers()
        assert len(started) == expected
    assert not any(each.is_running() for each in started)


def test_a_helper_ends_when_its_parent_does(asked):
    """It is given an endless task, and the pipe closes as it does when the parent is killed."""
    code = (
        f"import {compile_ahead.__name__} as ahead, time\n"
        "ahead._analyze_one_frame = lambda *_: time.sleep(600); ahead._help()"
    )
    task = pickle.dumps((asked, [0]))
    assert subprocess.run([sys.executable, "-c", code], input=task, timeout=300).returncode == 0


def test_a_helper_starts_from_the_end_and_comes_back_to_what_was_claimed(asked, monkeypatch):
    names, obstacles = [], [locks.Claimed(), ValueError()]

    def execute(run, frames):
        names.append(run.members[0].about.name)
        if obstacles:
            raise obstacles.pop(0)

    monkeypatch.setattr(compile_ahead.Run, "execute", execute)
    monkeypatch.setattr(locks, "_waits", True)  # so that it is put back
    compile_ahead._analyze_one_frame(asked, [0])
    assert names == ["thickness", "area", "leaflets", "thickness"]
