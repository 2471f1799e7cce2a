"""``--length-unit``, and the units in the record of a run."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.commands.record import Record
from mdakit_membrane.storage import tree
from tests.commands.test_resume import interrupted
from tests.support.commands import last_error, run
from tests.support.marks import thorough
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


def test_the_units_count_when_a_run_resumes(membrane):
    def resume(out, *more):
        return run("analyze", *files, "--only", "area", "-o", out, *more)

    files = write_dump(membrane)
    assert interrupted(resume, "out", "--timestep", "20fs").exit_code == 130
    assert "other timestep" in last_error(resume("out", "--timestep", "10fs"))
    assert "other length unit" in last_error(
        resume("out", "--timestep", "20fs", "--length-unit", 2)
    )
    assert "Resuming" in resume("out", "--timestep", "0.02ps").stdout
    assert_allclose(mm.load_results("out")["area"].times, 1000 * np.arange(6))


def test_the_frame_interval_counts_when_a_run_resumes(membrane):
    def resume(out, *more):
        return run("analyze", *files, "--only", "area", "-o", out, *more)

    files = write_dump(membrane)
    assert interrupted(resume, "out", "--frame-interval", "70ps").exit_code == 130
    assert "other frame interval" in last_error(resume("out"))
    assert "Resuming" in resume("out", "--frame-interval", "0.07ns").stdout
    assert_allclose(mm.load_results("out")["area"].times, 70 * np.arange(6))


@pytest.mark.parametrize(
    "words", ["--timestep 20", "--timestep 0fs", "--length-unit -1", "--length-unit m"]
)
def test_doubtful_units_are_refused(words):
    outcome = run("inspect", "-s", "a.gro", *words.split())
    assert outcome.exit_code == 2
    assert words.split()[0] in outcome.stderr


@pytest.mark.parametrize(("word", "unit"), [("0.85nm", 8.5), ("8.5", 8.5), *thorough(("nm", 10))])
def test_a_length_unit(membrane, word, unit):
    files = write_dump(membrane, unit=unit)
    assert "--length-unit" in last_error(analyze(*files))
    assert_allclose(means(saved(*files, "--length-unit", word, "-j", 2)), AREAS, rtol=1e-4)
    assert run("export", "out", "-o", "area.txt", "--frame", 0).exit_code == 0
    assert_allclose(np.loadtxt("area.txt", usecols=8).mean(), 0.64, rtol=1e-4)


def test_a_length_unit_scales_each_box_once(membrane):
    write_models(membrane, unit=10)
    assert_allclose(means(saved("-s", "a.pdb", "--length-unit", "nm")), [64] * 3, rtol=1e-4)
    found = saved("-s", "a.gro", "-f", "one.pdb", "a.pdb", "--length-unit", "nm")
    assert_allclose(means(found), [64] * 3, rtol=1e-4)
    membrane.atoms.write("small.gro")
    assert_allclose(means(saved("-s", "small.gro", "--length-unit", "nm")), [64], rtol=1e-4)
    assert "leave out --length-unit" in last_error(analyze("-s", "a.gro", "--length-unit", "nm"))


def test_a_length_unit_for_structures_on_workers(membrane):
    for ts in membrane.trajectory[:3]:
        ts.positions /= 10
        ts.dimensions = ts.dimensions / (10, 10, 10, 1, 1, 1)
        membrane.atoms.write(f"{ts.frame}.gro")
    found = saved("-s", "a.gro", "-f", "0.gro", "1.gro", "2.gro", "--length-unit", "nm", "-j", 2)
    assert_allclose(means(found), AREAS[:3], rtol=1e-4)


def test_a_record_without_the_units_exports():
    saved("-s", "a.gro")
    record = Record.of(Path("out"))
    del record.request["timestep"], record.request["length_unit"]
    with h5py.File("out/results.h5", "r+") as file:
        del file["command"]
        tree.write(file, "command", json.dumps(record._asdict()))
    assert run("export", "out", "-o", "area.txt").exit_code == 0
