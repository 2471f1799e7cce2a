"""Files that hold steps or no times, and ``--timestep``."""

from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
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
)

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
