"""Opening files: their box, their encoding, and the cause when they cannot be read."""

import os
import struct
from pathlib import Path

import MDAnalysis as mda
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes.systems import DATA
from tests.support.commands import last_error, run, start
from tests.support.small_files import (
    analyze,
    means,
    saved,
    stretching_bilayer,
    write_models,
)

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


def test_models_share_one_box(membrane, backend):
    write_models(membrane)
    for options in ({}, backend):
        found = mm.VoronoiAPL(mda.Universe("a.pdb", to_guess=())).run(**options)
        assert_allclose(means(found), [64] * 3, rtol=1e-4)
    assert_allclose(means(saved("-s", "a.pdb")), [64] * 3, rtol=1e-4)


def test_a_box_that_overrides_the_files_is_said_to(membrane):
    outcome = run("inspect", "-s", "a.gro", "--box", "81,81,100")
    assert "--box overrides the box in the file (80.0 × 80.0 × 100.0 Å" in outcome.stderr
    membrane.atoms.write("a.xyz")
    assert (
        "overrides" not in run("inspect", "-s", "a.gro", "-f", "a.xyz", "--box", "80,80,100").stderr
    )


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("b.gro", b"", "it is empty"),
        ("b.data", b"", "it is empty"),
        ("b.gro", b"title\n    0\n 1 1 1\n", "it is empty"),
        (
            "b.tpr",
            struct.pack(">ii12sii", 13, 12, b"VERSION 2099", 4, 999),
            "newer than MDAnalysis",
        ),
        (f"{'long' * 50}.psf", b"no such thing\n", "not valid PSF file"),
    ],
    ids=["no bytes", "no data", "no atoms", "new tpr", "long cause"],
)
def test_the_real_cause_is_named(name, content, cause):
    Path(name).write_bytes(content)
    assert cause in last_error(run("inspect", "-s", name))


def test_a_title_with_an_accent_in_an_ascii_locale():
    body = Path("a.gro").read_text().partition("\n")[2]
    Path("b.gro").write_text(f"bicouche équilibrée\n{body}", encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process = start(
        "analyze", "-s", "b.gro", "--only", "area", "-o", "out", env=os.environ | ascii_only
    )
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert_allclose(means(mm.load_results("out")["area"]), [64], rtol=1e-4)


@pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
class TestSharedFiles:
    def awkward(self, name, *options):
        folder = DATA / "simulated" / "awkward"
        return saved("-s", folder / "lipids.gro.gz", "-f", folder / name, *options)

    def test_steps(self):
        found = self.awkward("steps.lammpstrj.gz", "--timestep", "20fs", "-b", "8ns")
        assert (len(found.frames), means(found).mean()) == (3, pytest.approx(63.7, abs=0.05))

    def test_velocities(self):
        assert_allclose(means(self.awkward("velocities.trr")), [48.3, 48.0, 47.8], atol=0.05)

    def test_one_box(self):
        assert_allclose(means(self.awkward("one_box.pdb.gz")), [55.579**2 / 64] * 3, rtol=1e-4)

    def test_elba(self):
        path = DATA / "public" / "elba" / "elba.data.gz"
        assert "hybrid one, whose columns MDAnalysis misreads" in last_error(analyze("-s", path))
