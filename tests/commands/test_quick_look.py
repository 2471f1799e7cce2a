"""``-b auto``, on a run with a known end of its approach and on real ones."""

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.commands.quick_look import settled_frames
from mdakit_membrane.commands.record import Record
from tests.membranes.systems import DATA
from tests.support.commands import run, unwrapped

SIMULATED = DATA / "simulated"


@pytest.fixture(scope="module")
def relaxing(raft_files, tmp_path_factory):
    """The demo's frames in a random order, with the first eight stretched in the plane."""
    universe = mda.Universe(*raft_files, to_guess=())
    path = tmp_path_factory.mktemp("relaxing") / "md.xtc"
    with mda.Writer(str(path), len(universe.atoms)) as writer:
        for place, number in enumerate(np.random.default_rng(0).permutation(41).tolist()):
            ts, stretch = universe.trajectory[number], 1.12 if place < 8 else 1.0
            ts.positions[:, :2] *= stretch
            ts.dimensions = ts.dimensions * [stretch, stretch, 1, 1, 1, 1]
            ts.time = 100.0 * place
            writer.write(universe.atoms)
    return raft_files[0], path


def test_the_command_begins_after_the_approach_and_keeps_its_line(relaxing, tmp_path, no_figures):
    files = ("-s", relaxing[0], "-f", relaxing[1], "-o", tmp_path, "--only", "leaflets")
    outcome = run("analyze", *files, "-b", "auto", "-e", 3800)
    (line,) = Record.of(tmp_path).notes
    first = mm.load_results(tmp_path)["leaflets"].frames[0]
    assert 8 <= first <= 10  # noise may put the cut a little late
    place = f"{100 * first} ps (frame {first})"
    assert f"settled from {place} on" in line
    assert f"{first} of 39 frames" in line
    assert line in unwrapped(outcome.stdout)
    assert place in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert run("analyze", *files, "-b", "auto", "--add", "tilt").exit_code == 0
    assert Record.of(tmp_path).notes == [line]
    assert mm.load_results(tmp_path)["tilt"].frames.tolist() == list(range(first, 39))
    assert "is no time" in run("train", "-b", "auto", "-o", tmp_path / "x").output


def test_steps_and_broken_frames_in_a_box_that_never_changes(relaxing):
    universe = mda.Universe(*relaxing, to_guess=(), in_memory=True)
    universe.trajectory.dimensions_array[:] = universe.trajectory.dimensions_array[-1]
    universe.trajectory.coordinate_array[36] = np.nan
    kept, line = settled_frames(universe, np.arange(0, 41, 2))
    assert 8 <= kept[0] < 20
    assert kept.tolist() == list(range(kept[0], 41, 2))
    assert "box" not in line


def test_few_frames_are_all_kept(raft):
    with pytest.warns(mm.MembraneWarning, match="needs 20 sound frames.*has 5"):
        assert len(settled_frames(raft, np.arange(5))[0]) == 5


def real(name):
    if not (SIMULATED / name).is_dir():
        pytest.skip("the simulated runs are not beside the repository")
    return mda.Universe(SIMULATED / name / "md.tpr", SIMULATED / name / "md.xtc", to_guess=())


@pytest.mark.parametrize("name", ["dppc_fluid", "dppc_gel"])
def test_a_real_run_in_equilibrium_is_kept_whole(name):
    kept, line = settled_frames(real(name), np.arange(101))
    assert len(kept) == 101
    assert "no drift" in line


@pytest.mark.parametrize(("name", "n_frames"), [("dppc_melting", 101), ("dope_assembly", 22)])
def test_a_real_run_that_never_settles_is_warned_of(name, n_frames):
    with pytest.warns(mm.MembraneWarning, match="does not settle"):
        settled_frames(real(name), np.arange(n_frames))
