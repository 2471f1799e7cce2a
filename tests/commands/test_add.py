"""``--add``: a finished folder grows into the one that a single command would have made."""

import gzip
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import pytest

import mdakit_membrane as mm
from mdakit_membrane.commands import choices
from mdakit_membrane.commands.adding.standing import Standing, bring_up_to_date, standing_of
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request
from mdakit_membrane.engine.checkpoint import Checkpoint
from tests.commands.test_resume import assert_same_folder, interrupted
from tests.support.commands import last_error, run

SAMPLES = Path(__file__).parents[1] / "storage" / "samples"
OWN = """
import mdakit_membrane as mm

class Ones(mm.LipidAnalysis, name="ones"):
    outputs = {"ones": mm.Output(("frame", "lipid"), "", "Ones")}

    def _single_frame(self):
        self.record(ones=self.membrane.blank(1.0))

    def present(self, page):
        super().present(page)
        page.files["ones_summary.csv"] = lambda path: path.write_text("my own")
"""


@pytest.fixture
def analyze(raft_files, monkeypatch, no_figures):
    """Three blocks of two frames."""
    monkeypatch.setattr("mdakit_membrane.engine.blocks._LIPID_FRAMES", 700)
    top, trajectory = raft_files
    common = ("analyze", "-s", top, "-f", trajectory, "-b", 500, "--step", 7)
    return lambda out, *more: run(*common, "-o", out, *more)


@pytest.fixture
def out(analyze, tmp_path, tmp_path_factory):
    """It holds the area."""
    if not (once := tmp_path_factory.getbasetemp() / "area_to_add_to").exists():
        done(analyze(once, "--only", "area"))
    return shutil.copytree(once, tmp_path / "out")


def add(out, *more):
    return run("analyze", "-o", out, "--add", *more)


def done(outcome):
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def contents(folder):
    """The bytes of each dataset, but for the command's record."""
    found = {}

    def read(group):
        for node in group.values():
            if isinstance(node, h5py.Group):
                read(node)
            elif node.name != "/command":
                found[node.name] = node[...].tobytes()

    with h5py.File(folder / "results.h5") as file:
        read(file)
    return found


def test_additions_equal_one_command_and_change_nothing_that_was_there(analyze, out, tmp_path):
    before = contents(out)
    assert "Adding leaflets, phases." in done(add(out, "phases,leaflets"))
    again = ("--only", "area", "--add", "domains,compressibility", "--temperature", 295)
    assert "Adding domains, compressibility." in done(analyze(out, *again))
    assert before.items() <= contents(out).items()
    names = "area,leaflets,phases,domains,compressibility"
    done(analyze(tmp_path / "one", "--only", names, "--temperature", 295))
    assert_same_folder(out, tmp_path / "one")
    assert contents(out) == contents(tmp_path / "one")


@pytest.mark.thorough
def test_all_adds_what_was_left_out_or_skipped(analyze, tmp_path):
    done(analyze(tmp_path / "out", "--skip", "morphology,neighbors,area"))
    done(add(tmp_path / "out", "all", "--temperature", 295))
    done(analyze(tmp_path / "one", "--add", "all", "--temperature", 295))
    assert_same_folder(tmp_path / "out", tmp_path / "one")
    assert "already holds all" in done(add(tmp_path / "out", "all"))


def test_a_stopped_addition_loses_nothing_and_goes_on(analyze, out, tmp_path, monkeypatch):
    whole = shutil.copytree(out, tmp_path / "whole")
    done(add(whole, "surface"))
    before = {path: path.read_bytes() for path in out.iterdir()}
    assert interrupted(add, out, "surface").exit_code == 130
    assert "repeat its command" in last_error(add(out, "thickness"))
    assert all(path.read_bytes() == content for path, content in before.items())
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "publish_staged", lambda _: sys.exit(9))
        outcome = analyze(out, "--only", "area", "--add", "surface")
    assert outcome.exit_code == 9
    assert "Resuming: 4 of 6 frames" in outcome.output
    assert all(path.exists() for path in before)
    assert "all frames are done" in done(add(out, "surface"))
    assert_same_folder(out, whole)


@pytest.mark.parametrize(
    ("more", "said"),
    [
        (["tilt", "--step", 1], "made with --step 7, not 1: add to them with their own"),
        (["tilt", "-e", 900], "made without -e:"),
        (["tilt", "--set", "area.others=ignore"], "made without --set area.others:"),
        (["tilt", "-f", __file__], "raft.xtc, not"),
        (["compressibility"], "Nothing was added. Skipped compressibility: It needs --temperature"),
        (["tilt", "--set", "surface.cell_width=4"], "surface, which is not run"),
        (["tlit"], "'tilt'"),
    ],
)
def test_what_does_not_fit_is_refused_and_leaves_no_trace(out, more, said):
    before = {path: path.read_bytes() for path in out.iterdir()}
    assert said in last_error(add(out, *more))
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_the_ways_on_are_named(analyze, out, tmp_path, raft):
    written = (out / "results.h5").stat().st_mtime_ns
    assert done(add(out, "area")) == f"{out} already holds area.\n"
    assert "with --add" in last_error(analyze(out))
    assert "'-s'" in add(out, "tilt", "--force").output
    assert (out / "results.h5").stat().st_mtime_ns == written
    assert "give -s and -f" in last_error(add(tmp_path / "none", "area"))
    mm.Leaflets(raft).run(stop=1).save(tmp_path / "results.h5")
    assert "saved from Python" in last_error(add(tmp_path, "area"))


@pytest.mark.parametrize("release", ["v1", pytest.param("v2", marks=pytest.mark.thorough)])
def test_a_folder_of_an_earlier_release_whose_files_moved(
    release, tmp_path, raft_files, raft, no_figures
):
    packed = (SAMPLES / release / "raft_command.h5.gz").read_bytes()
    (tmp_path / "results.h5").write_bytes(gzip.decompress(packed))
    with h5py.File(tmp_path / "results.h5", "r+") as file:
        file["analyses"].pop("tilt", None)
    before = contents(tmp_path)
    assert "say where it is with -s" in last_error(add(tmp_path, "tilt"))
    done(add(tmp_path, "tilt", "-s", raft_files[0], "-f", raft_files[1]))
    assert before.items() <= contents(tmp_path).items()
    saved = mm.load_results(tmp_path)
    expected = mm.LipidTilt(raft).run(frames=saved["area"].frames).summary()["mean"]
    assert saved["tilt"].summary()["mean"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_class_of_the_user_is_added_and_never_imported_for_the_folder(out, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (code := tmp_path / "added_ones.py").write_text(OWN)
    done(add(out, "ones", "--with", f"{code}:Ones"))
    monkeypatch.delitem(sys.modules, "added_ones")
    monkeypatch.delitem(mm.core.base.KNOWN, "added_ones:Ones")
    assert "give --with beside --add" in done(add(out, "leaflets"))
    assert "added_ones" not in sys.modules
    assert list(mm.load_results(out)) == ["leaflets", "area", "ones"]
    assert (out / "ones_summary.csv").read_text() == "my own"
    code.write_text(OWN.replace("1.0", "2.00"))
    assert "other code of --with" in last_error(add(out, "tilt", "--with", f"{code}:Ones"))


def test_a_class_that_is_no_default_runs_only_when_it_is_asked_for():
    class Costly(mm.MembraneAnalysis, name="costly"):
        is_default = False

    classes = {"area": mm.VoronoiAPL, "tilt": mm.LipidTilt, "costly": Costly}

    def chosen(only=(), skip=(), add=()):
        return choices.chosen_names(classes, only, skip, add)

    assert chosen() == ["area", "tilt"]
    assert chosen(add=["costly"]) == chosen(["area"], add=["all"]) == list(classes)
    assert chosen(["costly"]) == ["costly"]
    assert chosen(skip=["tilt"], add=["all"]) == ["area", "costly"]
    assert chosen(skip=["tilt"], add=["tilt"]) == ["area", "tilt"]
    listing = list(choices.describe(classes))
    assert [line for line in listing if "runs only" in line] == [
        "    runs only with --add costly or --only costly"
    ]


def test_a_folder_is_brought_up_to_date_with_the_least_work(raft_files, tmp_path, no_figures):
    top, trajectory = map(Path, raft_files)
    request, said = Request(top, [trajectory], step=20, only=["leaflets"]), []
    steps = [
        ({}, Standing("new")),
        ({"add": ["compressibility"]}, Standing("lacking", missing=("compressibility",))),
        ({"temperature": 295.0}, Standing("lacking", missing=("compressibility",))),
        ({"temperature": 300.0}, Standing("stale", "it was made with --temperature 295, not 300")),
    ]
    for changes, expected in steps:
        request = replace(request, **changes)
        assert standing_of(request, tmp_path) == expected
        bring_up_to_date(request, tmp_path, said.append, only_page=True)
        assert standing_of(request, tmp_path) == Standing("current")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "results.h5"]
    assert Record.of(tmp_path).request["temperature"] == 300
    assert standing_of(replace(request, step=1), tmp_path).state == "stale"
