import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mdakit_membrane import VoronoiAPL
from mdakit_membrane.kernels import threads
from tests.membranes import builders as build
from tests.support.commands import fits_a_screen, run
from tests.support.marks import may_warn

pytestmark = pytest.mark.filterwarnings("ignore:Unit cell|missing dimension")


def test_the_demo_and_the_readmes_quick_start(tmp_path, monkeypatch, raft):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    with threads.at_most(2):  # so that the figures are drawn side by side
        outcome = run(*re.search(r"mdakit-membrane (demo .*)", readme)[1].split())
    assert outcome.exit_code == 0
    assert "114 DPPC" in outcome.stdout
    assert fits_a_screen(outcome)
    expected = VoronoiAPL(raft).run().results.areas.astype(np.float32).astype(float)
    assert_array_equal(np.load("out/area.npz")["areas"], expected, strict=True)
    for name in ("area_map.png", "thickness_average.png", "insertion_summary.csv", "leaflets.xvg"):
        assert (tmp_path / "out" / name).stat().st_size > 100
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    pd.testing.assert_frame_equal(pd.read_csv("apl.csv"), pd.read_csv("out/area.csv"), rtol=2e-7)


@pytest.mark.usefixtures("no_figures")
def test_index_groups_times_and_workers(raft, raft_files, tmp_path):
    groups = {"Raft": raft.select_atoms("resname DPPC"), "Helix": raft.atoms[:40]}
    text = "".join(
        f"[ {name} ]\n{' '.join(map(str, group.ix + 1))}\n" for name, group in groups.items()
    )
    (tmp_path / "index.ndx").write_text(text)
    outcome = run(
        "analyze", "-s", raft_files[0], "-f", raft_files[1], "-o", tmp_path, "-n", tmp_path / "index.ndx",
        "--select", "Raft", "--protein", "group Helix", "-b", 1000, "-e", "2ns", "--step", 5, "-j", 2,
        "--only", "area,contacts",
    )  # fmt: skip
    assert outcome.exit_code == 0
    expected = VoronoiAPL(groups["Raft"], protein=groups["Helix"]).run(frames=[10, 15, 20])
    assert_array_equal(np.load(tmp_path / "area.npz")["areas"], expected.results.areas.astype("f4"))


@pytest.mark.usefixtures("no_figures")
def test_several_trajectories(raft_files, tmp_path):
    top, trajectory = raft_files
    outcome = run("analyze", "-s", top, "-f", trajectory, trajectory, "-o", tmp_path, "--step", 9)
    assert np.load(tmp_path / "area.npz")["frames"].tolist() == list(range(0, 82, 9))
    assert "Times run backwards" in outcome.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["raft.gro.gz", "--select", "resname XYZ"], "matches no atoms"),
        (["water.gro"], "No lipids were found"),
        (["boxless.pdb"], "box.*--box"),
        (["raft.gro.gz", "-n", "index.ndx", "--select", "Heads"], "Heads.*System"),
        (["raft.gro.gz", "--select", "Heads"], "-n"),
        (["water.gro", "-f", "raft.xtc"], "water.gro has 1 atoms but raft.xtc has 3768"),
        (["raft.gro.gz", "-f", "raft.xtc", "-b", "1us"], "from 0 to 4000 ps"),
        (["raft.gro.gz", "-f", "absent.xtc"], "no file absent.xtc"),
        (["index.ndx"], "cannot be read"),
    ],
)
@may_warn("CRYST1 record")
def test_bad_input_gets_one_line(raft_files, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for path in raft_files:
        shutil.copy(path, tmp_path)
    box = build.CELLS["square"]
    build.universe([("SOL", ["OW"], np.zeros((1, 3)))], box).atoms.write("water.gro")
    build.universe(build.bilayer(box), None).atoms.write("boxless.pdb")
    Path("index.ndx").write_text("[ System ]\n1 2 3\n")
    outcome = run("analyze", "-o", "out", "-s", *arguments)
    assert outcome.exit_code == 1
    assert re.fullmatch(f"Error: .*{message}.*", outcome.stderr.splitlines()[-1])


@pytest.mark.parametrize(
    ("shape", "skipped"), [("vesicle", "surface"), ("micellar", "leaflets, area")]
)
def test_analyses_that_do_not_suit_the_system_are_skipped(tmp_path, shape, skipped):
    outward = build.sphere_points(20, np.random.default_rng(0))
    micelle = build.lipids(20 * outward, outward)
    molecules = build.vesicle(45, np.zeros(3)) if shape == "vesicle" else micelle
    build.universe(molecules, [160, 160, 160, 90, 90, 90]).atoms.write(tmp_path / "in.gro")
    outcome = run("analyze", "-s", tmp_path / "in.gro", "-o", tmp_path)
    assert outcome.exit_code == 0
    assert "NaN" not in outcome.stderr
    full_text = (tmp_path / "summary.txt").read_text(encoding="utf-8")
    assert re.search(f"Shape: {shape}.*Skipped {skipped}", full_text, re.DOTALL)
    assert re.search(f"{shape}.*{skipped}", outcome.stdout, re.DOTALL)
    assert fits_a_screen(outcome)
    assert (tmp_path / "area_map.png").exists() == (shape == "vesicle")
    assert (tmp_path / "morphology_3d.png").exists()
