"""``keep=``: centers of mass, neighbor lists and cell corners, with no trajectory."""

import h5py
import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.distances import minimize_vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

import mdakit_membrane as mm
from mdakit_membrane.storage.stored_array import StoredArray
from tests.membranes import builders as build
from tests.support.commands import run

ALL = ("centers", "neighbors", "vertices")
BOX = [48, 48, 100, 90, 90, 120]


@pytest.fixture(scope="module")
def whole():
    """(frames, lipids, beads, 3)"""
    frames = [build.bilayer(BOX, seed, roughness=1.0) for seed in range(4)]
    return np.array([[positions for *_, positions in frame] for frame in frames])


@pytest.fixture
def u(whole):
    """The box has broken its molecules."""
    frames = [build.wrapped(frame.reshape(-1, 3), BOX) for frame in whole]
    return build.with_frames(build.universe(build.bilayer(BOX), BOX), frames)


def reloaded(analysis, folder, lazy=False):
    analysis.save(folder / "saved.h5")
    return mm.load_results(folder / "saved.h5", lazy=lazy)[analysis.name]


def assert_same_lists(found, expected):
    assert [each.shape for each in found] == [each.shape for each in expected]
    assert found[0].dtype == expected[0].dtype
    assert_allclose(np.concatenate(found), np.concatenate(expected), atol=1e-4)


@pytest.mark.parametrize("cls", [mm.LipidPhaseClassifier, mm.VoronoiNeighbors])
def test_centers_are_those_of_the_whole_molecules(cls, u, whole, tmp_path):
    saved = reloaded(cls(u, "resid 5:40", keep="centers").run(), tmp_path)
    saved.save(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv").iloc[:, -3:]
    assert list(table) == ["center_x", "center_y", "center_z"]
    expected = whole.mean(axis=2)[:, saved.lipid_rows].reshape(-1, 3)
    for found in (table.to_numpy(), saved.results.centers.reshape(-1, 3)):
        assert_allclose(minimize_vectors(found - expected, u.dimensions), 0, atol=1e-3)


@pytest.mark.parametrize(("mode", "lazy"), [("3d", True), ("lateral", False)])
def test_loaded_cells_have_the_volumes_and_neighbors_of_the_run(mode, lazy, u, tmp_path):
    plain, kept = (
        mm.VoronoiNeighbors(u, "resid 5:40", mode=mode, keep=keep).run(frames=[3, 0, 2])
        for keep in (None, ALL)
    )
    saved = reloaded(kept, tmp_path, lazy)
    for row in (0, 1, -1):
        assert_same_lists(saved.neighbors(row), plain.neighbors(row))
        assert_same_lists(saved.vertices(row), plain.vertices(row))
        hulls = [ConvexHull(each[:, : 3 if mode == "3d" else 2]) for each in saved.vertices(row)]
        assert_allclose([hull.volume for hull in hulls], plain.results.volumes[row], rtol=1e-4)
    sizes = saved.focus("neighbors").to_dataframe().groupby(["frame", "lipid"], sort=False).size()
    expected = plain.to_dataframe().set_index(["frame", "lipid"])["n_DPPC"]
    assert sizes.to_dict() == expected.to_dict()


def test_every_back_end_keeps_the_same(u, backend):
    serial, split = (mm.VoronoiNeighbors(u, keep=ALL).run(**each) for each in ({}, backend))
    for name in ALL:
        assert_array_equal(split.results[name], serial.results[name])
    assert_same_lists(split.vertices(2), serial.vertices(2))


def test_a_frame_with_no_coordinates_has_empty_lists(u, tmp_path):
    u.trajectory.coordinate_array[1] = np.nan
    with pytest.warns(mm.MembraneWarning, match="not finite"):
        saved = reloaded(mm.VoronoiNeighbors(u, keep=ALL).run(), tmp_path)
    assert np.isnan(saved.results.centers[1]).all()
    assert [each.shape for each in saved.vertices(1)] == [(0, 3)] * len(saved.lipids)
    assert_array_equal(list(map(len, saved.neighbors(2))), saved.results.counts[2, :, 0])


def test_nothing_is_kept_unasked(u, tmp_path):
    saved = reloaded(mm.VoronoiNeighbors(u).run(stop=1), tmp_path)
    assert not set(ALL) & set(saved.results)
    with pytest.raises(mm.MembraneError, match=r"--set neighbors\.keep=vertices"):
        saved.vertices(0)
    with pytest.raises(mm.MembraneError, match="keep='corners' is not known"):
        mm.VoronoiNeighbors(u, keep=["centers", "corners"])


def test_lists_that_do_not_fit_their_frames_are_refused(u, tmp_path):
    mm.VoronoiNeighbors(u, keep="neighbors").run().save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["analyses/neighbors/internal/n_neighbors"][0] += 1
    with pytest.raises(mm.MembraneError, match="do not fit"):
        mm.load_results(tmp_path / "a.h5")


@pytest.mark.usefixtures("no_figures")
def test_the_command_keeps_them_on_disk(u, tmp_path, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.engine.blocks._LONGEST_BLOCK", 3)
    merged = []
    monkeypatch.setattr(
        mm.VoronoiNeighbors,
        "_before_save",
        lambda self: merged.extend(map(self.results.get, ALL)),
    )
    monkeypatch.chdir(tmp_path)
    u.atoms.write("a.gro")
    u.atoms.write("a.trr", frames="all")
    words = "analyze -s a.gro -f a.trr -o out --only neighbors --set"
    assert run(*words.split(), "neighbors.keep=centers,neighbors,vertices").exit_code == 0
    assert list(map(type, merged)) == [StoredArray] * 3
    saved, plain = mm.load_results("out")["neighbors"], mm.VoronoiNeighbors(u).run()
    assert_same_lists(saved.vertices(3), plain.vertices(3))
    with np.load("out/neighbors.npz") as arrays:
        for name, stem in (("neighbors", "lists"), ("vertices", "vertices")):
            assert_array_equal(arrays[name], saved.results[name])
            table = pd.read_csv(f"out/neighbors_{stem}.csv")
            pd.testing.assert_frame_equal(table, pd.DataFrame(arrays[name]), check_dtype=False)
