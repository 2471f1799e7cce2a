"""``--only``, ``--skip``, ``--with`` and ``--set``."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import mdakit_membrane as mm
from tests.membranes.systems import CLASSES
from tests.support import own_analyses
from tests.support.commands import last_error, run


@pytest.fixture
def analyze(raft_files, tmp_path, no_figures):
    top, trajectory = raft_files
    return lambda *more: run(
        "analyze", "-s", top, "-f", trajectory, "--step", 10, "-o", tmp_path, *more
    )


@pytest.mark.parametrize("name", CLASSES)
def test_each_runs_alone_with_what_it_needs(analyze, tmp_path, name):
    outcome = analyze("--only", name, "--temperature", 295)
    assert outcome.exit_code == 0, outcome.output
    needed = [each for each in CLASSES[name].needs if each in CLASSES]
    assert list(mm.load_results(tmp_path)) == [*needed, name]


def test_options_reach_their_analyses(analyze, tmp_path, raft):
    outcome = analyze(
        "--skip", "leaflets,area", "--skip", "phases", "--set", "surface.cell_width=4",
        "--set", "morphology.method=published", "--set", "neighbors.no_ghosts=CHOL",
        "--set", "thickness.select=resname DPPC", "--set", "insertion.offset=1.5",
    )  # fmt: skip
    saved = mm.load_results(tmp_path)
    assert "Skipped domains: It needs phases" in outcome.stdout
    assert not {"leaflets", "area", "phases"} & set(saved)
    assert saved["surface"].results.area == pytest.approx(
        mm.GridSurfaceArea(raft, cell_width=4).run(step=10).results.area
    )
    published = mm.MinkowskiMorphology(raft, method="published").run(step=10)
    assert_array_equal(saved["morphology"].results.area, published.results.area)
    assert len(saved["thickness"].lipids) == 114
    assert saved["insertion"].about.parameters["offset"] == 1.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--only", "thicknes"], "Did you mean 'thickness'"),
        (["--skip", "neighbours"], "Did you mean 'neighbors'"),
        (["--only", "domains", "--skip", "phases"], "--only needs phases"),
        (["--skip", ",".join(CLASSES)], "nothing to run"),
        (["--set", "surfac.cell_width=4"], "Did you mean 'surface'"),
        (["--set", "surface.cellwidth=4"], "Did you mean 'cell_width'"),
        (["--set", "surface.cell_width=wide"], "no number"),
        (["--set", "surface.cell_width=-4"], "no length"),
        (["--set", "surface.membrane=3"], "no membrane 3"),
        (["--set", "morphology.method=publshed"], "Did you mean 'published'"),
        (["--set", "cell_width=4"], "like surface.cell_width=4"),
        (["--only", "area", "--set", "surface.cell_width=4"], "not run"),
        (["--only", "insertion", "--protein", "none"], "There is no protein"),
        (["--with", "tests.support.own_analyses"], "names no class"),
        (["--with", "tests.absent:Height"], "cannot import"),
        (["--with", "tests.support.own_analyses:Hight"], "Did you mean 'Height'"),
        (["--with", "tests.support.own_analyses:np"], "'np' is not known"),
    ],
)
def test_wrong_choices_are_refused_before_the_run(analyze, tmp_path, arguments, message):
    assert re.search(message, last_error(analyze(*arguments)))
    assert not list(tmp_path.iterdir())


def test_a_users_class_is_as_good_as_ours(analyze, tmp_path, tmp_path_factory, raft, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    file = shutil.copy(own_analyses.__file__, tmp_path_factory.mktemp("code") / "my_code.py")
    extras = ["--with", f"{file}:Height", "--with", "tests.support.own_analyses:Everything"]
    outcome = analyze("--only", "area", *extras, "--set", "height.n_bins=7", "-j", 2)
    assert "Height of the head (Å)" in outcome.stdout
    tables = (tmp_path / "summary.txt").read_text(encoding="utf-8").partition("Lipids:\n")[2]
    assert "Height of the head (Å)" in tables
    assert "height,Height of the head,Å,all,all,all," in (tmp_path / "summary.csv").read_text(
        "utf-8"
    )
    saved = mm.load_results(tmp_path)
    assert list(saved) == ["area", "height", "everything"]
    expected = own_analyses.Height(raft, n_bins=7).run(step=10)
    assert_array_equal(saved["height"].results.shares, expected.results.shares)
    assert "Height of the head" in Path(tmp_path, "report.html").read_text(encoding="utf-8")
    assert run("export", tmp_path, "-o", tmp_path / "height.pdb").exit_code == 0
    listing = run("analyses", *extras).stdout
    for line in ("surface.cell_width=8.0", "height.n_bins=20", "height.geometry=auto", "needs"):
        assert line in listing
