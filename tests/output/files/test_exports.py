import shutil
from pathlib import Path
from xml.etree import ElementTree

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mdakit_membrane as mm
from tests.membranes import builders as build

FIELDS = ["number", "name", "resname", "resid", "x", "y", "z", "time", "area", "thickness"]
SAMPLES = Path(__file__).parent / "samples" / "v1"


def read_table(path):
    return pd.read_csv(path, sep=" ", comment="#", names=FIELDS)


def lattice():
    box = [32, 32, 100, 90, 90, 90]
    return mm.VoronoiAPL(build.universe(build.bilayer(box, jitter=0), box)).run()


@pytest.mark.parametrize("suffix", [".txt", ".xml"])
def test_key_atom_tables_equal_their_samples(tmp_path, suffix):
    lattice().save(tmp_path / f"a{suffix}")
    assert (tmp_path / f"a{suffix}").read_text() == (SAMPLES / f"key_atoms{suffix}").read_text()
    assert_allclose(read_table(SAMPLES / "key_atoms.txt")[["area", "thickness"]], [[0.64, 4]] * 32)


def test_key_atoms_add_up_to_their_lipids(raft, tmp_path):
    area, thickness = mm.run_together(
        mm.VoronoiAPL(raft, "resname DPPC", key_atoms="chain"),
        mm.InterpolatedThickness(raft, "resname DPPC", key_atoms="chain"),
        frames=[3, 7],
    )
    area.save_key_atoms(tmp_path / "a.txt", frame=1)
    table = read_table(tmp_path / "a.txt")
    assert_allclose(100 * table.groupby("resid")["area"].sum(), area.results.areas[1], atol=1e-3)
    by_lipid = table.groupby("resid")["thickness"].mean()
    assert_allclose(10 * by_lipid, thickness.results.thickness[1], atol=1e-4)
    raft.trajectory[7]
    assert_allclose(
        10 * table[["x", "y", "z"]], raft.atoms[table["number"] - 1].positions, atol=1e-3
    )
    assert_array_equal(table["name"], raft.atoms[table["number"] - 1].names)


def test_with_protein_a_leaflet_fills_the_box(finished, raft, tmp_path):
    finished["area"].save_key_atoms(tmp_path / "a.xml", frame=0, leaflet="lower", protein=True)
    atoms = ElementTree.parse(tmp_path / "a.xml").findall("frame/leaflet[@name='lower']/atom")
    total = sum(float(atom.get("area")) for atom in atoms)
    assert 100 * total == pytest.approx(build.face_area(raft.dimensions), rel=1e-5)


@pytest.mark.parametrize("name", ['</script><b>"&', "=1+1", "a b\x01", 'a,=1;"'])
def test_names_stay_text(tmp_path, name):
    box = build.CELLS["square"]
    molecules = [(name, *rest) for _, *rest in build.bilayer(box)]
    area = mm.VoronoiAPL(build.universe(molecules, box)).run()
    for suffix in (".xml", ".txt", ".csv"):
        area.save(tmp_path / f"a{suffix}")
    assert ElementTree.parse(tmp_path / "a.xml").find(".//atom").get("resname") == name.replace(
        "\x01", "?"
    )
    words = (tmp_path / "a.txt").read_text().splitlines()[-1].split()
    assert len(words) == 10
    assert not words[2].startswith("=")
    assert pd.read_csv(tmp_path / "a.csv")["resname"][0] == "'" * name.startswith("=") + name


@pytest.mark.parametrize(
    ("name", "result", "factor"), [("area", "areas", 1), ("neighbors", "volumes", 0.1)]
)
def test_b_factors(finished, raft, tmp_path, name, result, factor):
    analysis = finished[name].filter(leaflet="upper")
    analysis.save_pdb(tmp_path / "a.pdb", frame=2)
    heads = mda.Universe(tmp_path / "a.pdb").select_atoms("name PO4 ROH")
    kept = analysis.mask[2]
    assert_array_equal(heads.occupancies, kept)
    assert_allclose(
        heads.tempfactors[kept], factor * analysis.results[result][2, kept], atol=0.0051
    )
    assert ("times 0.1" in (tmp_path / "a.pdb").read_text()) == (factor != 1)
    raft.trajectory[10]
    assert_allclose(heads.positions, raft.select_atoms("name PO4 ROH").positions, atol=1e-3)
    assert not hasattr(analysis.lipids.atoms, "tempfactors")


def test_movies(finished, tmp_path):
    finished["phases"].save_movie(tmp_path / "a.gif", max_frames=2)
    with Image.open(tmp_path / "a.gif") as movie:
        assert movie.n_frames == 2
        assert np.asarray(movie.convert("L")).std() > 10
    if shutil.which("ffmpeg"):
        finished["area"].save_movie(tmp_path / "a.mp4", max_frames=2)
        assert b"ftyp" in (tmp_path / "a.mp4").read_bytes()[:12]
    with pytest.raises(mm.MembraneError, match="gif"):
        finished["area"].save_movie(tmp_path / "a.avi")
