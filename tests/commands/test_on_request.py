"""The analyses that run only on request, in the command, its files and a study."""

import re

import pandas as pd
import pytest

import mdakit_membrane as mm
from tests.membranes.systems import ON_REQUEST, files
from tests.support.commands import run
from tests.support.marks import may_warn


def test_none_is_offered_for_dry_beads_and_each_says_why(raft_files, tmp_path, no_figures):
    given = ["-s", raft_files[0], "-f", raft_files[1], "--step", "20", "--only", "area"]
    assert "--add" not in run("analyze", *given, "-o", tmp_path).stdout
    said = " ".join(run("analyze", "-o", tmp_path, "--add", ",".join(ON_REQUEST)).output.split())
    assert all(cause in said for cause in ("lipids are beads", "no water", "no solvent"))


@pytest.mark.thorough
@may_warn("one replica")
def test_they_are_offered_added_described_and_pooled(tmp_path, no_figures):
    topology, trajectory = files("aa-peptide")
    first = run("analyze", "-s", topology, "-f", trajectory, "--only", "area", "-o", tmp_path)
    offered = re.search(r"--add (\S+)", first.stdout)[1]
    assert offered.split(",") == list(ON_REQUEST)
    assert run("analyze", "-o", tmp_path, "--add", offered).exit_code == 0
    assert set(pd.read_csv(tmp_path / "summary.csv")["analysis"]) == {"area", *ON_REQUEST}
    assert set(mm.Study({"a": [tmp_path]}).table()["analysis"]) == {"area", *ON_REQUEST}
    text = mm.write_methods(tmp_path).lower()
    assert all(word in text for word in ("hydrogen bond", "water", "potential", "permeab"))
