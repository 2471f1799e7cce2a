import gzip
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import CLASSES

SAMPLES = Path(__file__).parent / "samples" / "v1"


@pytest.fixture(scope="module")
def path(finished, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "results.h5"
    mm.save_results(finished.values(), path)
    return path


@pytest.fixture(scope="module")
def loaded(path):
    """By whether they are lazy."""
    return {lazy: mm.load_results(path, lazy=lazy) for lazy in (False, True)}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", CLASSES)
def test_results_come_back_whole(finished, loaded, tmp_path, monkeypatch, name, lazy):
    live, saved = finished[name], loaded[lazy][name]
    expected = live.summary()
    monkeypatch.setattr("mdakit_membrane.core.views.lipid_values._BLOCK", 700)
    assert type(saved) is type(live)
    assert list(saved.results) == list(live.results)
    for key, value in live.results.items():
        assert_equal(
            saved.results[key][:] if isinstance(value, np.ndarray) else saved.results[key], value
        )
    assert_frame_equal(saved.summary(), expected)
    assert_frame_equal(saved.to_dataframe(), live.to_dataframe())
    assert saved.plot().has_data()
    for suffix in (".csv", ".xvg", ".npz", ".h5"):
        saved.save(tmp_path / f"saved{suffix}")
    live.save(tmp_path / "live.csv")
    assert (tmp_path / "saved.csv").read_bytes() == (tmp_path / "live.csv").read_bytes()
    assert_frame_equal(mm.load_results(tmp_path / "saved.h5")[name].summary(), expected)


def test_maps_and_the_page_need_no_trajectory(finished, path):
    saved = mm.load_results(path, lazy=True)
    assert_array_equal(saved["area"].average_map(), finished["area"].average_map())
    assert_frame_equal(saved["neighbors"].enrichment(), finished["neighbors"].enrichment())
    assert_array_equal(saved["morphology"].surface().areas, finished["morphology"].surface().areas)
    assert saved["phases"].filter(species="DPPC").plot_map().has_data()
    assert mm.write_report(saved).html == mm.write_report(finished).html
    for call in (
        saved["area"].run,
        lambda: saved["area"].neighbors(0),
        lambda: saved["area"].lipids.atoms,
    ):
        with pytest.raises(mm.MembraneError, match="loaded from a file"):
            call()


def test_loaded_leaflets_and_phases_feed_a_new_run(finished, path, raft):
    saved = mm.load_results(path)
    domains = mm.PhaseDomains(raft, leaflets=saved["leaflets"], phases=saved["phases"]).run(step=5)
    assert_array_equal(domains.results.domains, finished["domains"].results.domains)


def test_a_vesicle_a_filter_and_bare_atoms(tmp_path):
    u = build.universe(build.vesicle(45, np.zeros(3)), [160, 160, 160, 90, 90, 90])
    view = mm.VoronoiAPL(u, "resid 1-800").run().filter(value=(60, None))
    mm.save_results({"größe": view}, tmp_path / "a.h5")
    saved = mm.load_results(tmp_path / "a.h5")["größe"]
    assert_frame_equal(saved.to_dataframe(), view.to_dataframe())
    assert saved.plot_map().has_data()
    box = build.CELLS["square"]
    water = build.universe(
        [("SOL", ["OW"], [p]) for p in build.sheet(box, np.random.default_rng(0))], box
    )
    surface = mm.GridSurfaceArea(water, leaflets=None).run()
    surface.save(tmp_path / "b.h5")
    assert_frame_equal(mm.load_results(tmp_path / "b.h5")["surface"].summary(), surface.summary())


def test_the_file_describes_itself(path):
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 2
        assert file["analyses/area/results/areas"].attrs["units"].decode() == "Å^2"
        assert b"raft.xtc" in file["analyses/area/about"][()]
        assert list(file["maps"]) == ["0"]


@pytest.mark.parametrize("name", ["flat", "curved"])
def test_the_samples_of_version_1_open(name, tmp_path):
    (tmp_path / "results.h5").write_bytes(gzip.decompress((SAMPLES / f"{name}.h5.gz").read_bytes()))
    saved = mm.load_results(tmp_path)
    assert set(saved) >= {
        "leaflets",
        "area",
        "thickness",
        "morphology",
        "phases",
        "domains",
        "neighbors",
    }
    for kind, analysis in saved.items():
        lines = (SAMPLES / f"{name}_summaries.txt").read_text().splitlines()
        expected = next(line.split()[1:] for line in lines if line.split()[0] == kind)
        added_later = ["n_independent", "mean_breadth", "mean_breadth_sem"]
        table = analysis.summary().drop(columns=added_later, errors="ignore")
        found = table.select_dtypes("number").to_numpy().ravel()
        assert found == pytest.approx(np.array(expected, float), rel=1e-6, abs=1e-9, nan_ok=True)
    assert saved["area"].plot_map().has_data()
    assert "Lukat" in mm.write_report(saved).html


@pytest.mark.parametrize("name", ["surface", "morphology", "phases", "domains", "neighbors"])
def test_npz_files_keep_the_arrays_of_version_1(finished, tmp_path, name):
    finished[name].save(tmp_path / "now.npz")
    with np.load(SAMPLES / f"{name}.npz") as sample, np.load(tmp_path / "now.npz") as now:
        for key, array in sample.items():
            assert (now[key].ndim, now[key].dtype.kind) == (array.ndim, array.dtype.kind), key


@pytest.mark.parametrize("suffix", ["csv", "npz", "xvg"])
def test_an_export_is_not_called_damaged(path, tmp_path, suffix):
    mm.load_results(path)["area"].save(export := tmp_path / f"area.{suffix}")
    with pytest.raises(mm.MembraneError, match=r"is an export.*save as \.h5"):
        mm.load_results(export)


def _newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


def _linked(path):
    with h5py.File(path, "r+") as file:
        file["maps/1"] = h5py.ExternalLink("other.h5", "/")


def _huge(path):
    with h5py.File(path, "r+") as file:
        file["analyses/area/results"].create_dataset("more", (10**7, 10**6), float, chunks=(1, 100))


def _incomplete(path):
    with h5py.File(path, "r+") as file:
        del file["analyses/area/frames"]


def _flipped(path):
    with h5py.File(path) as file:
        offset = file["analyses/area/results/areas"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 50] ^= 1
    path.write_bytes(content)


def _filled_with_ones(path):
    with h5py.File(path) as file:
        chunk = file["analyses/area/results/areas"].id.get_chunk_info(0)
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + 40 : chunk.byte_offset + 60] = b"\xff" * 20
    path.write_bytes(content)


def _shortened(path):
    with h5py.File(path, "r+") as file:
        file["analyses/area/results/areas"].resize(2, axis=0)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "cut off"),
        (lambda path: path.write_text("frame,time"), "no file of results"),
        (lambda path: h5py.File(path, "w").close(), "of another kind"),
        (lambda path: path.unlink(), "There is no file"),
        (_newer, "version 3.*upgrade"),
        (_linked, "links to data elsewhere"),
        (_huge, "GB of memory.*lazy=True"),
        (_incomplete, "damaged"),
        (_flipped, "damaged"),
        (_filled_with_ones, "damaged"),
        (_shortened, "areas has the wrong size"),
    ],
)
def test_bad_files_are_refused(path, tmp_path, spoil, message):
    spoil(own := shutil.copy(path, tmp_path / "a.h5"))
    with pytest.raises(mm.MembraneError, match=message):
        mm.load_results(own)
