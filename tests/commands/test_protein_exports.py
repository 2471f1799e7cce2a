"""Stripes, maps and inserted atoms from the command, against the Python calls and the coordinates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mdakit_membrane as mm
from tests.support.commands import last_error, run


@pytest.fixture(scope="module")
def folder(raft_files, tmp_path_factory):
    out, (topology, trajectory) = tmp_path_factory.mktemp("exports"), raft_files
    options = ["--only", "insertion", "--step", 10, "--protein-color", "protein 2=cyan"]
    assert run("analyze", "-s", topology, "-f", trajectory, "-o", out, *options).exit_code == 0
    return out


def exported(folder, path, *options):
    outcome = run("export", folder, "-o", path, *options)
    assert outcome.exit_code == 0, outcome.output
    return path


def has_color(path, color):
    with Image.open(path) as picture:
        return (np.asarray(picture.convert("RGB")) == color).all(axis=2).sum() > 200


def test_colors_reach_the_figures_and_the_page(folder, tmp_path):
    assert has_color(folder / "insertion_map.png", (0, 255, 255))
    assert "#00ffff" in (folder / "report.html").read_text(encoding="utf-8")
    path = exported(folder, tmp_path / "insertion.png", "--protein-color", "blue", "--frame", 0)
    assert has_color(path, (0, 0, 255))
    assert "'protein 1'" in last_error(run("report", folder, "--protein-color", "A=red"))
    assert "no color" in run("report", folder, "--protein-color", "A=rde").stderr


def test_every_export_has_the_same_inserted_atoms(folder, raft, tmp_path):
    options = ["--protein", "--frame", 1]
    table = pd.read_csv(exported(folder, tmp_path / "inserted.csv", *options))
    atoms = raft.atoms[table.atom]
    assert set(table.frame) == {10} and set(table.group) == {f"protein {n}" for n in (1, 2, 3, 4)}
    assert_array_equal(table[["name", "resname"]].T, [atoms.names, atoms.resnames])
    raft.trajectory[10]
    middle = raft.select_atoms("name PO4").positions[:, 2].mean()
    assert_array_equal(table.leaflet, np.sign(atoms.positions[:, 2] - middle))

    path = exported(folder, tmp_path / "insertion.txt", *options, "--leaflet", "upper")
    numbers, areas = np.loadtxt(path, usecols=(0, 8)).T
    assert set(numbers) & set(raft.select_atoms("protein").ids) == set(
        table.number[table.leaflet == 1]
    )
    assert areas.sum() == pytest.approx(raft.dimensions[:2].prod() / 100, 1e-5)

    lines = exported(folder, tmp_path / "insertion.pdb", *options).read_text().splitlines()
    places = [[line[at : at + 8] for at in (30, 38, 46)] for line in lines if line[:4] == "ATOM"]
    assert_allclose(np.array(places[-len(atoms) :], float), atoms.positions, atol=1e-3)


def test_the_table_of_inserted_atoms_has_every_frame(folder, tmp_path):
    saved = mm.load_results(folder)["insertion"]
    table = pd.read_csv(exported(folder, tmp_path / "all.csv", "--protein"))
    assert_array_equal(table.groupby("frame").size(), np.count_nonzero(saved.results.inserted, 1))
    saved.internal["protein"] = {key: saved.internal["protein"][key] for key in ("atoms", "groups")}
    lower = saved.inserted_atoms(leaflet="lower")
    assert_array_equal(lower.atom, table.atom[table.leaflet == -1])
    assert lower.resname.isna().all()


def test_stripes_are_a_table_or_a_plot(folder, tmp_path):
    options = [
        "--analysis",
        "insertion",
        "--stripes",
        "y",
        "--stripe-width",
        20,
        "--leaflet",
        "lower",
    ]
    table = pd.read_csv(exported(folder, tmp_path / "stripes.csv", *options))
    leaflets = mm.load_results(folder)["insertion"].results.leaflets
    assert table["count"].sum() == pytest.approx(np.sum(leaflets == -1) / len(leaflets))
    assert_allclose(table.groupby("position").share.sum(), 1)
    plot = exported(folder, tmp_path / "stripes.svg", *options, "--value", "mean")
    assert "Area per lipid" in plot.read_text(encoding="utf-8")
    assert "normal to z" in last_error(run("export", folder, "-o", plot, "--stripes", "z"))
    assert "--stripes too" in last_error(run("export", folder, "-o", plot, "--stripe-width", 5))
