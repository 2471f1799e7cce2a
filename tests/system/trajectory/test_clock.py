"""Files that hold steps or no times, ``--timestep`` and ``--frame-interval``."""

import pickle
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.transformations import translate
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.clock import time_unit
from mdakit_membrane.system.trajectory.open_files import open_universe
from tests.support.commands import last_error, run
from tests.support.small_files import (
    AREAS,
    analyze,
    means,
    saved,
    stretching_bilayer,
    write_dump,
    write_models,
    write_trr,
)
from tests.support.trajectories import write

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


def test_a_timestep_sets_the_times_of_a_dump(membrane):
    found = saved(*write_dump(membrane), "--timestep", "20fs", "-b", "2ns", "-e", 4000)
    assert_allclose(found.times, [2000, 3000, 4000])
    assert_allclose(means(found), AREAS[2:5], rtol=1e-4)
    assert run("export", "out", "-o", "area.xml").exit_code == 0
    assert 'time_unit="ps">\n  <frame number="2" time="2000"' in Path("area.xml").read_text()


def test_a_timestep_for_several_dumps_on_workers(membrane):
    write_dump(membrane, "b.dump", frames=slice(2, None))
    files = (*write_dump(membrane, frames=slice(3)), "b.dump")
    assert_allclose(saved(*files, "--timestep", "0.02ps", "-j", 2).times, 1000 * np.arange(6))


def test_without_a_timestep_a_dump_counts_steps(membrane):
    files = write_dump(membrane)
    for option in ("-b", "-e"):
        assert "--timestep" in last_error(analyze(*files, option, "2ns"))
    assert "choose steps from 0 to 250000." in last_error(analyze(*files, "-b", 300_000))
    assert_allclose(means(saved(*files, "-b", 200_000)), AREAS[4:], rtol=1e-4)
    assert run("export", "out", "-o", "area.txt").exit_code == 0
    assert "times in steps" in Path("area.txt").read_text()


def test_training_takes_a_timestep(membrane):
    files = write_dump(membrane)[1::2]
    command = ("train", "--phase", "a", *files, "--phase", "b", *files, "-o", "m", "-b", "9ns")
    assert "--timestep" in last_error(run(*command))
    assert "from 0 to 5000 ps" in last_error(run(*command, "--timestep", "20fs"))


def test_a_timestep_for_other_formats(membrane):
    for name in ("a.xtc", "a.xyz"):
        membrane.atoms.write(name, frames="all")
    assert "holds its own times" in last_error(
        analyze("-s", "a.gro", "-f", "a.xtc", "--timestep", "2fs")
    )
    with mda.Writer(
        "a.dcd", len(membrane.atoms), nsavc=500, istart=0, remarks="Written by LAMMPS"
    ) as dcd:
        for _ in membrane.trajectory:
            dcd.write(membrane.atoms)
    assert "--timestep" in run("inspect", "-s", "a.gro", "-f", "a.dcd").stderr
    for name, last in (("a.xyz", 10), ("a.dcd", 5000)):
        u = open_universe(Path("a.gro"), [Path(name)], timestep=2.0)
        assert (u.trajectory[-1].time, time_unit(u.trajectory)) == (pytest.approx(last), "ps")


def test_what_times_count(membrane):
    write_dump(membrane)
    write_models(membrane)
    membrane.atoms.write("a.xtc", frames="all")
    for files, options, unit in (
        ("a.lammpstrj", {"format": "LAMMPSDUMP"}, "step"),
        ("a.lammpstrj", {"format": "LAMMPSDUMP", "dt": 0.02}, "ps"),
        ("a.pdb", {}, "frame"),
        ("a.pdb", {"dt": 1.0}, "ps"),
        ("a.pdb", {"in_memory": True}, "frame"),
        ("a.xtc", {"in_memory": True}, "ps"),
        (["a.gro", "a.xtc"], {}, "ps"),
    ):
        assert time_unit(mda.Universe("a.gro", files, to_guess=(), **options).trajectory) == unit


@pytest.mark.parametrize("name", ["area", "morphology", "surface"])
def test_frames_without_times_are_never_labelled_ps(membrane, name):
    membrane.atoms.write("a.pdb", frames="all")
    outcome = run("analyze", "-s", "a.gro", "-f", "a.pdb", "-o", "out", "--only", name)
    assert "from frame 0 to frame 5" in outcome.stdout
    found = mm.load_results("out")[name]
    assert found.time_axis.unit == "frame"
    assert (
        "ps"
        not in found.plot().get_xlabel() + Path(f"out/{name}.xvg").read_text().split("@ leg")[0]
    )


@pytest.mark.parametrize(
    ("name", "options", "step", "unit"),
    [
        ("a.pdb", {}, 2, "frame"),
        ("a.xyz", {}, 5, "frame"),
        ("a.pdb", {"dt": 100}, 2, "ps"),
        ("a.pdb", {"dt": 2.0}, 1, "ps"),
        ("a.xtc", {}, 2, "ps"),
        ("a.lammpstrj", {"format": "LAMMPSDUMP", "dt": 0.02}, 1, "frame"),
    ],
)
def test_frames_gain_no_times_in_memory(membrane, name, options, step, unit):
    write_dump(membrane) if "format" in options else membrane.atoms.write(name, frames="all")
    u = mda.Universe("a.gro", name, to_guess=(), **options)
    u.transfer_to_memory(step=step)
    assert time_unit(u.trajectory) == unit


def times_of(u):
    return [ts.time for ts in u.trajectory]


@pytest.mark.parametrize("name", ["a.xtc", "a.trr", "a.dcd", "a.pdb", "a.xyz"])
def test_a_frame_interval_overrules_any_clock_and_stays_with_copies(membrane, name):
    membrane.atoms.write(name, frames="all")
    u = mda.Universe("a.gro", name, to_guess=())
    u.trajectory[2]
    mm.set_frame_interval(u, 77)
    mm.set_frame_interval(u.atoms, 1)
    assert (u.trajectory.frame, u.trajectory.time, u.trajectory.dt) == (2, 2, 1)
    u.trajectory.add_transformations(translate([1, 0, 0]))
    for each in (u, u.copy(), pickle.loads(pickle.dumps(u))):
        assert (times_of(each), time_unit(each.trajectory)) == ([0, 1, 2, 3, 4, 5], "ps")
    u.transfer_to_memory(step=2)
    assert (times_of(u), time_unit(u.trajectory)) == ([0, 2, 4], "ps")
    mm.set_frame_interval(u, 30)
    assert times_of(u) == [0, 30, 60]


@pytest.mark.parametrize("ps", [0, -1, np.nan, np.inf, "1ns", None, True])
def test_a_bad_frame_interval(membrane, ps):
    with pytest.raises(mm.MembraneError, match="positive number of ps"):
        mm.set_frame_interval(membrane, ps)


def restarted(membrane, suffix, second):
    """Two files whose clocks each start at 0."""
    first = write(membrane, f"a.{suffix}", range(3))
    return first, write(membrane, f"b.{suffix}", second, lambda time: time - 10 * second[0])


def test_a_frame_interval_runs_on_through_restarts(membrane, backend):
    u = mda.Universe("a.gro", restarted(membrane, "dcd", range(3, 6)), to_guess=())
    mm.set_frame_interval(u, 450)
    assert_allclose(mm.Leaflets(u).run(**backend).times, 450 * np.arange(6))


def test_a_frame_interval_reaches_workers_however_they_start(membrane, start_method):
    files = ("-s", "a.gro", "-f", *restarted(membrane, "xtc", range(2, 6)))
    assert "--frame-interval" in last_error(analyze(*files, "-b", 10))
    found = saved(*files, "--frame-interval", "0.5ns", "-b", "0.5ns", "-e", 2000, "-j", 2)
    assert_allclose(found.times, [500, 1000, 1500, 2000])
    assert_allclose(means(found), AREAS[1:5], rtol=1e-3)
    assert run("export", "out", "-o", "area.xml").exit_code == 0
    assert '<frame number="1" time="500"' in Path("area.xml").read_text()


def test_frames_that_are_repeated_or_empty_take_no_time(membrane):
    write_trr(membrane, "a.trr", with_positions=[0, 2, 3])
    for files, kept in (
        (["a.trr"], [0, 2, 3]),
        (restarted(membrane, "xtc", range(2, 6)), range(6)),
    ):
        found = saved("-s", "a.gro", "-f", *files, "--frame-interval", 7)
        assert_allclose(found.times, 7 * np.arange(len(kept)))
        assert_allclose(means(found), AREAS[kept], rtol=1e-3)


def test_every_command_takes_a_frame_interval_but_not_with_a_timestep(membrane):
    files = write_dump(membrane)
    assert "from 0 to 5000 ps" in run("inspect", *files, "--frame-interval", "1ns").stdout
    train = ("train", "--phase", "a", *files[1::2], "--phase", "b", *files[1::2], "-o", "m")
    assert "0 to 5000 ps" in last_error(run(*train, "-b", "9ns", "--frame-interval", "1ns"))
    for command in (("inspect", *files), ("analyze", *files, "-o", "out"), train):
        both = run(*command, "--frame-interval", "1ns", "--timestep", "2fs")
        assert "give only one" in last_error(both)
    assert analyze(*files, "--frame-interval", "0ps").exit_code == 2
