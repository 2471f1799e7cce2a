"""``--with``: a user's class on workers of any kind, and under one of our names."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import mdakit_membrane as mm
from mdakit_membrane.engine import blocks
from tests.support.commands import last_error, run, unwrapped

CODE = '''
import colorsys

import pandas as pd

import mdakit_membrane as mm

colorsys.SET_AT_IMPORT = 7.0


class Mine(mm.LipidAnalysis, name="tilt"):
    """Not the package's tilt."""

    outputs = {"mine": mm.Output(("frame", "lipid"), "Å", "My value")}

    def __init__(self, universe, select=None, *, factor=1.0, **options):
        super().__init__(universe, select, **options)
        self.factor = factor

    def _single_frame(self):
        self.record(mine=self.membrane.blank(self.factor * colorsys.SET_AT_IMPORT))

    def present(self, page):
        super().present(page)
        page.add_table("My table", pd.DataFrame({"answer": ["forty-two"]}).rename_axis("row"))
        page.files["mine.txt"] = lambda path: path.write_text("mine")


class Twin(Mine, name="tilt"):
    pass


class NoPhases(Mine, name="phases"):
    pass


class Phases(mm.LipidPhaseClassifier):
    pass
'''


@pytest.fixture
def analyze(raft_files, tmp_path, monkeypatch, no_figures):
    """It runs in a folder that holds ``mine.py``, which is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(blocks, "_LIPID_FRAMES", 1000)
    Path("mine.py").write_text(CODE, encoding="utf-8")
    files = ("-s", raft_files[0], "-f", raft_files[1], "--step", 10)
    yield lambda *more, out="out": run("analyze", *files, "-o", out, *more)
    sys.modules.pop("mine", None)


def test_workers_know_the_class_and_what_its_module_did(analyze, start_method):
    outcome = analyze("--with", "mine.py:Mine", "--only", "tilt", "-j", 2)
    assert outcome.exit_code == 0, outcome.output
    assert (mm.load_results("out")["tilt"].results.mine == 7).all()
    assert Path("out/mine.txt").read_text() == "mine"
    assert "forty-two" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_users_class_keeps_a_name_that_we_have_too(analyze):
    listing = run("analyses", "--with", "mine:Mine").stdout
    assert "tilt (Mine)" in listing
    assert "tilt.factor=1.0" in listing
    assert "LipidTilt" not in listing
    outcome = analyze("--with", "mine:Mine", "--only", "tilt", "--set", "tilt.factor=2")
    assert outcome.exit_code == 0, outcome.output
    ((name, saved),) = mm.load_results("out").items()
    assert (name, type(saved).__name__) == ("tilt", "Mine")
    assert (saved.results.mine == 14).all()
    assert "mine" in Path("out/tilt.csv").read_text(encoding="utf-8").partition("\n")[0]


def test_its_results_never_load_as_ours(analyze, monkeypatch):
    analyze("--with", "mine:Mine", "--only", "area,tilt")
    analyze("--only", "area,tilt", out="ours")
    notes = unwrapped(run("compare", "ours", "out", "-o", "both").stderr)
    assert "differ in class: 'mine:Mine' against 'mdakit_membrane:LipidTilt'" in notes
    script = (
        "import mdakit_membrane as mm; from tests.support.commands import run\n"
        "assert type(mm.load_results('out')['tilt']) is mm.LipidAnalysis\n"
        "assert run('export', 'out', '-o', 'tilt.pdb').exit_code == 0\n"
        "assert run('report', 'out').exit_code == 0"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    subprocess.run([sys.executable, "-c", script], check=True)  # where the class is not imported
    assert " 7.00 " in Path("tilt.pdb").read_text()
    assert "My value" in Path("out/report.html").read_text(encoding="utf-8")


def test_our_analyses_are_not_given_a_stranger_of_the_right_name(analyze):
    outcome = analyze("--with", "mine:NoPhases", "--only", "domains,neighbors")
    assert "Skipped domains: It needs the package's phases, which a class" in outcome.stdout
    saved = mm.load_results("out")
    assert list(saved) == ["neighbors", "phases"]
    assert "DPPC" in saved["neighbors"].results.labels


def test_a_subclass_of_ours_stands_in_for_it(analyze):
    analyze("--with", "mine:Phases", "--only", "domains")
    saved = mm.load_results("out")
    assert [type(each).__name__ for each in saved.values()] == ["Phases", "PhaseDomains"]
    assert_array_equal(saved["domains"].results.labels, saved["phases"].results.labels)


def test_two_classes_of_a_user_cannot_share_a_name(analyze):
    outcome = analyze("--with", "mine:Mine", "--with", "mine:Twin")
    assert "Two analyses are named 'tilt'" in last_error(outcome)
