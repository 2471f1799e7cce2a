"""The files of each engine, through the command."""

import gzip
import shutil

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import files, load
from tests.support.commands import last_error, run, start, unwrapped
from tests.support.marks import may_warn

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "größe 膜").mkdir()
    monkeypatch.chdir(tmp_path / "größe 膜")
    return tmp_path / "größe 膜"


def areas(*arguments, chosen=("--only", "area")):
    outcome = run("analyze", "-o", "out put", *chosen, *arguments)
    assert outcome.exit_code == 0, outcome.output
    return mm.load_results("out put")["area"].results.areas


def assert_close(found, expected):
    """Files round their coordinates, which can tip a protein atom into a leaflet."""
    assert found.shape == expected.shape
    assert np.isclose(found, expected, atol=0.3, equal_nan=True).mean() > 0.99


@pytest.mark.parametrize(
    ("topology", "trajectory"), [("a.gro.bz2", "a.trr"), ("a.pdb", "a.dcd"), ("a.pdb.gz", "a.ncdf")]
)
@may_warn("Could not find netCDF4")
def test_formats_and_paths(raft, folder, topology, trajectory):
    raft.atoms.write(topology)
    raft.atoms.write(trajectory, frames=raft.trajectory[:3])
    found = areas("-s", folder / topology, "-f", folder / trajectory)
    assert_close(found, mm.VoronoiAPL(raft).run(stop=3).results.areas)


def test_parts_with_a_repeated_and_a_cut_off_frame(raft, raft_files, folder):
    for name, frames in (("1.xtc", slice(0, 4)), ("2.xtc", slice(3, 7)), ("3.xtc", slice(5, 9))):
        raft.atoms.write(name, frames=raft.trajectory[frames])
    for path in (folder / "2.xtc", folder / "3.xtc"):
        path.write_bytes(path.read_bytes()[:-500])
    found = areas("-s", raft_files[0], "-f", "1.xtc", "2.xtc", "3.xtc", "-b", 100)
    assert_close(found, mm.VoronoiAPL(raft).run(1, 8).results.areas)
    page = (folder / "out put" / "report.html").read_text(encoding="utf-8")
    assert (page.count("is cut off"), page.count("next file holds again")) == (2, 1)


def test_a_compressed_binary_trajectory_is_named(raft_files):
    with open(raft_files[1], "rb") as source, gzip.open("a.xtc.gz", "wb") as target:  # noqa: PTH123
        shutil.copyfileobj(source, target)
    assert "unpack it" in last_error(run("inspect", "-s", raft_files[0], "-f", "a.xtc.gz"))


@may_warn("CRYST1 record")
def test_a_placeholder_cell_is_named_and_can_be_replaced(raft):
    expected, box = mm.VoronoiAPL(raft).run(stop=1).results.areas, raft.dimensions.copy()
    raft.dimensions = [1, 1, 1, 90, 90, 90]
    raft.atoms.write("a.pdb")
    assert "placeholder of 1 Å" in last_error(run("analyze", "-s", "a.pdb", "-o", "out"))
    assert_close(areas("-s", "a.pdb", "--box", ",".join(map(str, box))), expected)


def write_lammps(u, types, masses, bonds):
    """A data file and a dump of two frames. Neither holds a name."""
    bounds = [f"-10 {length - 10}" for length in u.dimensions[:3]]
    places = [" ".join(map(str, place)) for place in u.atoms.positions - 10]
    lines = [
        "membrane", "", f"{len(types)} atoms", f"{len(bonds)} bonds",
        f"{len(masses)} atom types", "1 bond types", "",
        *(f"{ends} {axis}lo {axis}hi" for ends, axis in zip(bounds, "xyz", strict=True)),
        "", "Masses", "", *(f"{k + 1} {mass}" for k, mass in enumerate(masses)),
        "", "Atoms # full", "",
        *(f"{k + 1} {own + 1} {types[k] + 1} 0 {places[k]}" for k, own in enumerate(u.atoms.resindices)),
        "", "Bonds", "", *(f"{k + 1} 1 {a + 1} {b + 1}" for k, (a, b) in enumerate(bonds)), "",
    ]  # fmt: skip
    dump = [
        "ITEM: NUMBER OF ATOMS", str(len(types)), "ITEM: BOX BOUNDS pp pp pp", *bounds,
        "ITEM: ATOMS id x y z", *(f"{k + 1} {place}" for k, place in enumerate(places)), "",
    ]  # fmt: skip
    with open("a.data", "w") as data, open("a.lammpstrj", "w") as frames:  # noqa: PTH123
        data.write("\n".join(lines))
        frames.writelines("\n".join(["ITEM: TIMESTEP", str(step), *dump]) for step in (0, 100))
    return "-s", "a.data", "-f", "a.lammpstrj"


def test_an_atomistic_lammps_system_is_read_from_its_masses_and_bonds():
    u = load("charmm-fluid")
    masses, types = np.unique(u.atoms.masses, return_inverse=True)
    found = areas(*write_lammps(u, types, masses, u.bonds.indices))
    assert_allclose(found, mm.VoronoiAPL(u).run().results.areas[[0, 0]], atol=1e-3)
    assert mm.load_results("out put")["area"].lipids.resnames[0] == "LIPID1"
    assert run("export", "out put", "-o", "area.txt").exit_code == 0
    assert run("export", "out put", "-o", "area.pdb").exit_code == 0


def test_a_bead_lammps_system_is_named_by_its_types():
    box = build.CELLS["square"]
    u = build.universe(build.bilayer(box), box)
    types = np.tile([0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4], 200)
    inputs = write_lammps(u, types, [72.0] * 5, [(k, k + 1) for k in range(0, 2400, 12)])
    outcome = run("inspect", *inputs)
    assert "100 upper, 100 lower" in outcome.stdout
    found = areas(*inputs, "--lipid", "MOL:2:4:5", chosen=())
    assert_allclose(found, mm.VoronoiAPL(u).run().results.areas[[0, 0]], atol=1e-3)


def test_heads_alone(raft):
    raft.select_atoms("name PO4 ROH").write("heads.gro")
    expected = mm.VoronoiAPL(raft, protein=None).run(stop=1).results.areas
    assert_close(areas("-s", "heads.gro", chosen=()), expected)


def test_monolayers():
    box, points = (
        [80, 80, 200, 90, 90, 90],
        build.sheet([80, 80, 1, 90, 90, 90], np.random.default_rng(0)),
    )
    layers = [
        build.lipids(points + np.array((0, 0, 100 - 20 * side)), (0, 0, side)) for side in (1, -1)
    ]
    build.universe(layers[0] + layers[1], box).atoms.write("a.gro")
    assert areas("-s", "a.gro", chosen=()).mean() == pytest.approx(64)


def test_inspect_says_what_was_found_and_why(raft):
    ligand = build.universe(
        [("LIG", ["X1", "X2"], np.array([[0, 0, 0], [0, 0, 4.0]]))], raft.dimensions
    )
    both = mda.Merge(raft.atoms, ligand.atoms)
    both.dimensions = raft.dimensions
    both.atoms.write("a.gro")
    text = run("inspect", "-s", "a.gro").stdout
    for line in (
        "114 DPPC: phospholipid", "because: phosphate bead and 2 chains", "tail: C1A C2A C3A C4A",
        "protein 4: 40 atoms", "1 LIG: no lipid's head", "atoms: X1 X2", "normal to z (163 upper",
    ):  # fmt: skip
        assert line in text


def test_inspect_lists_the_solvent_beside_lipids_of_several_residues():
    text = run("inspect", "-s", *files("amber")).stdout
    assert "128 PA-PC-PA" in text
    assert "5120 WAT: water" in text


def test_a_suffix_that_names_no_format(raft_files):
    shutil.copy(raft_files[1], "a.part0001")
    error = last_error(run("inspect", "-s", raft_files[0], "-f", "a.part0001"))
    assert "a.part0001 cannot be read, as MDAnalysis knows no such format" in error


@may_warn("No coordinate reader found")
def test_a_tpr_alone():
    topology = files("dppc_fluid")[0]
    if not hasattr(mda.Universe(topology), "trajectory"):
        pytest.skip("this MDAnalysis reads no coordinates from a .tpr")
    assert areas("-s", topology).shape == (1, 128)


def test_swapped_and_empty_files(raft_files, folder):
    assert "as if it were a trajectory" in last_error(
        run("inspect", "-s", raft_files[1], "-f", raft_files[0])
    )
    (folder / "a.xtc").touch()
    errors = start("inspect", "-s", raft_files[0], "-f", "a.xtc").communicate()[1]
    assert [line[:27] for line in errors.splitlines()] == ["Error: a.xtc cannot be read"]


def test_other_key_atoms_are_said_to_change_the_thickness(raft_files):
    options = ("--key-atoms", "chain", "--only", "area,thickness")
    outcome = run("analyze", "-s", raft_files[0], *options, "-o", "out")
    assert "thickness is that between those atoms" in unwrapped(outcome.stderr)
