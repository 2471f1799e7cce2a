"""The mean breadth of a morphology, and the corners of a surface's grid."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from mdakit_membrane.storage import tree
from tests.analyses.morphology.test_morphology import filled
from tests.analyses.surface.test_surface import atoms
from tests.membranes import builders as build

SAMPLES = Path(__file__).parents[1] / "storage" / "samples"


def test_a_spheres_breadth_is_its_diameter(tmp_path):
    u = filled(lambda x, y, z: x * x + y * y + z * z < 30**2)
    shape = mm.MinkowskiMorphology(u, "all").run()
    for suffix in ("csv", "npz", "xvg"):
        shape.save(tmp_path / f"a.{suffix}")
    found = [
        shape.results.mean_breadth[0],
        shape.summary().loc["micellar", "mean_breadth"],
        pd.read_csv(tmp_path / "a.csv").iloc[0, -1],
        dict(np.load(tmp_path / "a.npz"))["mean_breadth"][0],
        10 * np.loadtxt(tmp_path / "a.xvg", comments=("#", "@"), encoding="utf-8")[-1],
    ]
    assert_allclose(found, 60, rtol=0.015)


def test_a_boxs_breadth_is_half_the_sum_of_its_edges():
    image = np.zeros((8, 8, 8), bool)
    image[1:3, 1:4, 1:6] = True
    assert mm.minkowski_functionals(image, (1, 2, 3)).mean_breadth == pytest.approx(23 / 2)
    u = filled(lambda x, y, z: (abs(x) < 10) & (abs(y) < 15) & (abs(z) < 25))
    shape = mm.MinkowskiMorphology(u, "all", method="published", radius=0.01, threshold=1).run()
    assert shape.results.mean_breadth[0] == pytest.approx((20 + 30 + 50) / 2)


def test_the_published_grid_starts_at_the_lowest_head_and_holds_the_highest(tmp_path):
    """The extent, and the 17 × 17 × 5 vertices, are those of Siddiqui's distal leaflet."""
    low, high, box = np.array([0, 0, 79.01]), [124.77, 126.08, 107.45], [125, 127, 200, 90, 90, 90]
    first = build.sheet(box, np.random.default_rng(0), jitter=0) + np.array([1, 1, 95])
    second = np.vstack([low, high, first[2:]])
    u = atoms([first, second, first, first, first], box)
    surface = mm.GridSurfaceArea(u, leaflets=None, method="published").run()
    surface.save(tmp_path / "a.npz")
    surface.save(tmp_path / "a.h5")
    found = [
        surface.results.bounds["all"],
        dict(np.load(tmp_path / "a.npz"))["bounds_all"],
        mm.load_results(tmp_path / "a.h5")["surface"].results.bounds["all"],
    ]
    assert_allclose(found, [[low, low + 8 * np.array([16, 16, 4])]] * 3, atol=1e-4)
    without_bounds(tmp_path / "a.h5")
    derived = mm.load_results(tmp_path / "a.h5")["surface"].results.bounds["all"]
    assert_allclose(derived, [[0, 0, np.nan], [128, 128, np.nan]], atol=1e-4)


def without_bounds(path):
    """As earlier releases wrote it."""
    with h5py.File(path, "r+") as file:
        group = file["analyses/surface"]
        about = tree.read_json(group, "about")
        del about["outputs"]["bounds"], group["results/bounds"], group["about"]
        tree.write_json(group, "about", about)


@pytest.mark.parametrize(
    ("cell", "low", "high"),
    [("square", (0, 0), (80, 80)), ("hexagonal", (-44, 0), (88, 44 * 3**0.5))],
)
def test_the_periodic_grid_spans_the_face_of_the_box(cell, low, high):
    box = build.CELLS[cell]
    bounds = mm.GridSurfaceArea(build.universe(build.bilayer(box), box)).run().results.bounds
    for name, level in (("upper", 70), ("lower", 30)):
        assert_allclose(bounds[name], [(*low, level), (*high, level)], atol=1e-3)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_earlier_files_get_both(version, tmp_path):
    packed = (SAMPLES / version / "raft_command.h5.gz").read_bytes()
    (tmp_path / "old.h5").write_bytes(gzip.decompress(packed))
    old = mm.load_results(tmp_path / "old.h5")
    mm.save_results(old, tmp_path / "new.h5")
    for saved in (old, mm.load_results(tmp_path / "new.h5")):
        table, surface = saved["morphology"].to_dataframe(), saved["surface"].results
        assert_allclose(2 * np.pi * table.iloc[:, -1], table["mean_curvature"])
        for name, (low, high) in surface.bounds.items():
            assert np.prod((high - low)[:2]) == pytest.approx(surface.flat_area[name])
            heights = surface.heights[name]
            assert_array_equal([low[2], high[2]], [np.nanmin(heights), np.nanmax(heights)])
