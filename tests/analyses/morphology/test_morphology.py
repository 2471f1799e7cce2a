import re
import runpy
import sys
from types import SimpleNamespace

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from gridData import Grid
from MDAnalysis.lib.distances import minimize_vectors
from MDAnalysis.lib.mdamath import box_volume, triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pytest import approx

import mdakit_membrane as mm
from mdakit_membrane import (
    MembraneError,
    MembraneWarning,
    MinkowskiMorphology,
    memory,
    minkowski_functionals,
)
from mdakit_membrane.analyses.morphology.topology import steady
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn

CUBE = [120, 120, 120, 90, 90, 90]
CELLS = {"cube": CUBE, "skewed": [130, 150, 140, 70, 65, 55]}
METHODS = ["smooth", "published"]


def filled(inside, box=CUBE, step=1.7):
    """Points on a fine lattice where ``inside(x, y, z)``, measured from the cell's corner."""
    vectors = triclinic_vectors(box, dtype=float)
    axes = [(np.arange(n) + 0.3) / n for n in np.rint(np.array(box[:3]) / step).astype(int)]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3) @ vectors
    return cloud(points[inside(*minimize_vectors(points, np.array(box, float)).T)], box)


def cloud(points, box=CUBE):
    u = mda.Universe.empty(len(points), trajectory=True)
    u.atoms.positions, u.dimensions = points, box
    return u


def measure(u, **options):
    results = MinkowskiMorphology(u, "all", **options).run().results
    return SimpleNamespace(**{name: values[0] for name, values in results.items()})


@pytest.mark.parametrize("box", CELLS.values(), ids=CELLS)
@pytest.mark.parametrize("radius", [30, 45])
def test_sphere(box, radius):
    got = measure(filled(lambda x, y, z: x * x + y * y + z * z < radius**2, box))
    expected = 4 * np.pi * np.array([radius**3 / 3, radius**2, radius])
    assert_allclose((got.volume, got.area, got.mean_curvature), expected, rtol=0.015)
    assert (got.euler, got.morphology) == (1, "micellar")


@pytest.mark.parametrize("box", [CUBE, [120, 130, 120, 60, 90, 90]], ids=CELLS)
def test_cylinder_and_slab(box):
    got = measure(filled(lambda x, y, z: y * y + z * z < 30**2, box))
    assert_allclose(
        (got.volume, got.area, got.mean_curvature), np.pi * 120 * np.array([900, 60, 1]), rtol=0.015
    )
    assert (got.euler, got.morphology) == (0, "cylindrical")
    got = measure(filled(lambda x, y, z: np.abs(z) < 15, box))
    assert got.area == approx(2 * build.face_area(box), rel=0.002)
    assert (got.euler, got.morphology) == (0, "lamellar")


@pytest.mark.parametrize("opening", [15, 25])
def test_toroidal_pore(opening):
    d, ring = 18, 18 + opening

    def inside(x, y, z):
        return np.hypot(np.minimum(np.hypot(x, y) - ring, 0), z) < d

    got = measure(filled(inside, step=1.2))
    volume = (
        2 * d * 120**2 - 2 * np.pi * ring**2 * d + np.pi**2 * d**2 * ring - 4 * np.pi * d**3 / 3
    )
    area = 2 * (120**2 - np.pi * ring**2) + 2 * np.pi**2 * d * ring - 4 * np.pi * d**2
    assert_allclose(
        (got.volume, got.area, got.mean_curvature),
        (volume, area, np.pi**2 * ring - 4 * np.pi * d),
        rtol=0.05,
    )
    assert (got.euler, got.morphology) == (-1, "porated")


def minimal(name):
    def inside(*point):
        (sx, sy, sz), (cx, cy, cz) = (
            np.sin(np.array(point) * np.pi / 60),
            np.cos(np.array(point) * np.pi / 60),
        )
        return {
            "P": cx + cy + cz,
            "G": sx * cy + sy * cz + sz * cx,
            "D": cx * cy * cz - sx * sy * sz,
        }[name] > 0

    return inside


NAMED = {
    "P": (minimal("P"), -2, "bicontinuous"),
    "gyroid": (minimal("G"), -4, "bicontinuous"),
    "D": (minimal("D"), -8, "bicontinuous"),
    "shell": (lambda x, y, z: np.abs(np.sqrt(x * x + y * y + z * z) - 38) < 12, 2, "vesicle"),
    "disc": (lambda x, y, z: (np.hypot(x, y) < 40) & (np.abs(z) < 14), 1, "micellar"),
    "channel": (lambda x, y, z: np.hypot(x, y) > 25, 0, "inverted_hexagonal"),
    "droplet": (lambda x, y, z: x * x + y * y + z * z > 900, 1, "inverted_micellar"),
    "stalk": (
        lambda x, y, z: (np.abs(np.abs(z) - 28) < 13) | (np.hypot(x, y) < 18) & (np.abs(z) < 28),
        -1,
        "stalk",
    ),
    "fusion pore": (
        lambda x, y, z: np.abs(np.hypot(np.minimum(np.hypot(x, y) - 52, 0), z) - 26) < 11,
        -2,
        "fusion_pore",
    ),
    "one of two porated": (
        lambda x, y, z: (np.abs(np.abs(z) - 28) < 13) & ((np.hypot(x, y) > 20) | (z < 0)),
        -1,
        "porated",
    ),
}


@pytest.mark.parametrize(("inside", "euler", "name"), NAMED.values(), ids=NAMED)
def test_topology_and_names(inside, euler, name):
    u = filled(inside, step=3)
    for method in METHODS:
        got = measure(u, method=method)
        assert (got.euler, got.morphology) == (euler, name)


def test_another_cell_for_the_same_lattice_gives_the_same_answers():
    u = filled(minimal("G"), step=3)
    expected = measure(u)
    u.dimensions = [120, 120 * 2**0.5, 120 * 2**0.5, 90 - 30, 90, 45]
    got = measure(u)
    assert (got.volume, got.area, got.euler) == approx(
        (expected.volume, expected.area, -4), rel=0.002
    )


def test_published_agrees_with_a_plain_histogram():
    rng, box = np.random.default_rng(0), [40, 50, 60, 90, 90, 90]
    u = cloud(rng.uniform(-50, 50, (500, 3)), box)
    cloud_points = [
        3 * shell / 3 * np.array([np.sin(a) * np.cos(b), np.sin(a) * np.sin(b), np.cos(a)])
        for shell in (1, 2, 3)
        for a in np.pi * np.array([1, 3, 5]) / 6
        for b in np.pi * np.array([1, 3, 5]) / 3
    ]
    points = (u.atoms.positions[:, None] + np.array(cloud_points)).reshape(-1, 3) % box[:3]
    weights = np.repeat([1, -1], [400 * 27, 100 * 27])
    counts, _ = np.histogramdd(
        points, (8, 10, 12), [(0, edge) for edge in box[:3]], weights=weights
    )
    options = {"method": "published", "radius": 3, "n_points": 3, "threshold": 10, "min_cluster": 0}
    results = MinkowskiMorphology(u.atoms[:400], negative=u.atoms[400:], **options).run().results
    assert_allclose(np.ravel(list(results.values())[:5]), minkowski_functionals(counts >= 10, 5))


@pytest.mark.parametrize("method", METHODS)
def test_strays_voids_and_protein_change_no_name(method):
    box = [96, 96, 120, 90, 90, 90]
    stray = build.lipids([(40, 40, 100)], (1, 0, 0))
    got = (
        MinkowskiMorphology(
            build.universe(build.bilayer(box, jitter=0.5) + stray, box), method=method
        )
        .run()
        .results
    )
    assert (got.euler, got.n_aggregates, got.morphology) == (0, 1, "lamellar")
    void = filled(lambda x, y, z: (np.abs(z) < 25) & (x * x + y * y + z * z > 81), step=3)
    assert [measure(void, method=method, min_cluster=size).euler for size in (None, 0)] == [0, 1]
    holed = build.bilayer(box, jitter=0.5, keep=lambda p: np.hypot(p[:, 0] - 48, p[:, 1] - 48) > 17)
    plug = build.protein(np.mgrid[38:59:5, 38:59:5, 30:71:5].reshape(3, -1).T)
    for molecules, name in ((holed, "porated"), (plug + holed, "lamellar")):
        assert (
            MinkowskiMorphology(build.universe(molecules, box), method=method)
            .run()
            .results.morphology
            == name
        )


def test_transitions_ignore_flicker():
    assert "".join(steady(np.array(list("baaaabaabbbbab")), 3)) == "aaaaaaaabbbbbb"
    u = filled(lambda x, y, z: np.abs(z) < 15, step=3)
    whole = u.atoms.positions
    is_hole = np.hypot(whole[:, 0] - 60, whole[:, 1] - 60) < 20
    porated = whole + is_hole[:, None] * np.array([60, 60, 0])
    u = build.with_frames(u, [porated if state == "p" else whole for state in "pppplppplllllpll"])
    shape = MinkowskiMorphology(u, "all").run()
    assert shape.transitions().to_numpy().tolist() == [[8, 80, "porated", "lamellar"]]
    assert len(shape.transitions(min_frames=1)) == 5
    assert shape.summary()["frames"].to_dict() == {"porated": 8, "lamellar": 8}
    panels = shape.plot().child_axes
    assert_array_equal(panels[3].lines[0].get_ydata(), shape.results.euler)


@pytest.mark.parametrize("method", METHODS)
def test_a_window_averages_the_image(method):
    u = filled(lambda x, y, z: x * x + y * y + z * z < 900, step=3)
    frames = [u.atoms.positions + np.float32(shift) for shift in (0, 3, 6)]
    averaged = MinkowskiMorphology(
        build.with_frames(u, frames), "all", method=method, window=3
    ).run()
    options = {"threshold": 24} if method == "published" else {}
    pooled = measure(cloud(np.vstack(frames)), method=method, **options)
    assert averaged.results.volume[1] == approx(pooled.volume, rel=0.01)
    assert averaged.results.area[1] == approx(pooled.area, rel=0.01)


def test_back_ends_agree_with_a_window(raft, backend):
    serial, split = (
        MinkowskiMorphology(raft, window=3).run(step=7, **each) for each in ({}, backend)
    )
    assert_equal(dict(split.results), dict(serial.results))
    assert set(serial.results.morphology) == {"lamellar"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("smoothing", [0, 12])
def test_local_values_sum_to_the_global_ones(raft, method, smoothing):
    shape = MinkowskiMorphology(raft, method=method).run(stop=1)
    surface, results = shape.surface(smoothing=smoothing), shape.results
    assert surface.areas.sum() == approx(results.area[0])
    assert surface.areas @ surface.mean_curvature == approx(results.mean_curvature[0], abs=1e-6)
    assert surface.areas @ surface.gaussian_curvature == approx(
        results.gaussian_curvature[0], abs=1e-6
    )


@pytest.fixture(scope="module")
def ball():
    return filled(lambda x, y, z: x * x + y * y + z * z < 900)


@pytest.mark.parametrize(("spacing", "tolerance"), [(4, 0.1), (2, 0.06)])
def test_local_curvature_of_a_sphere(ball, spacing, tolerance):
    surface = MinkowskiMorphology(ball, "all", spacing=spacing).run().surface()
    assert_allclose(surface.mean_curvature, 1 / 30, rtol=tolerance)
    assert_allclose(surface.gaussian_curvature, 1 / 900, rtol=tolerance)
    assert_allclose(
        np.linalg.norm(surface.points - 120 * np.rint(surface.points.mean(0) / 120), axis=1),
        30,
        atol=0.6,
    )
    assert surface.plot().name == "3d"


def test_rotated_grids_even_out_the_voxels(ball):
    shape = MinkowskiMorphology(ball, "all", method="published", spacing=3, radius=2).run()
    options = {"smoothing": 6, "rotations": 3, "center": (0, 0, 0), "region": 0.8}
    single, rotated = shape.surface(smoothing=6), shape.surface(**options)
    assert rotated.areas @ rotated.gaussian_curvature == approx(4 * np.pi)
    assert rotated.areas @ rotated.mean_curvature == approx(
        shape.results.mean_curvature[0], rel=0.06
    )
    firm = shape.surface(**options, min_count=10, final_smoothing=6)
    assert len(firm.points) < len(rotated.points)
    assert firm.mean_curvature.std() < 0.5 * single.mean_curvature.std()


@pytest.mark.parametrize("suffix", ["dx", "mrc"])
@pytest.mark.parametrize("box", CELLS.values(), ids=CELLS)
@pytest.mark.parametrize("method", METHODS)
def test_grid_files_lie_where_the_atoms_do(tmp_path, suffix, box, method):
    center, points = np.array([70, 50, 40]), np.mgrid[-14:15:2, -14:15:2, -14:15:2].reshape(3, -1).T
    shape = MinkowskiMorphology(cloud(points + center, box), "all", method=method).run()
    shape.save_grid(tmp_path / f"density.{suffix}")
    grid = Grid(str(tmp_path / f"density.{suffix}"))
    offsets = grid.origin + grid.delta * np.indices(grid.grid.shape).reshape(3, -1).T - center
    places = minimize_vectors(offsets, np.array(box, float))
    weights = grid.grid.ravel() * (np.linalg.norm(offsets, axis=1) < 45)
    assert weights.sum() > 0
    assert_allclose(weights @ places / weights.sum(), 0, atol=0.5)


def test_surface_files(ball, tmp_path, monkeypatch):
    surface, loaded = MinkowskiMorphology(ball, "all").run().surface(), []
    for suffix in ("py", "tcl", "ply"):
        surface.save(tmp_path / f"ball.{suffix}")
    cgo = SimpleNamespace(BEGIN=2, TRIANGLES=4, COLOR=6, NORMAL=5, VERTEX=4, END=3)
    cmd = SimpleNamespace(load_cgo=lambda shape, name: loaded.extend(shape))
    monkeypatch.setitem(sys.modules, "pymol", SimpleNamespace(cgo=cgo, cmd=cmd))
    runpy.run_path(str(tmp_path / "ball.py"))
    corners = np.reshape(loaded[2:-1], (-1, 12))
    assert_allclose(corners[:, 9:] - surface.points.mean(axis=0), 30 * corners[:, 5:8], atol=5)
    assert (corners[:, 1] > corners[:, 3]).all()  # red
    assert (tmp_path / "ball.tcl").read_text().count("tricolor") == len(corners) / 3


def test_a_surface_is_cut_at_the_boundary_without_a_fringe(tmp_path):
    slab = filled(lambda x, y, z: np.abs(z - 30 - 5 * np.sin(np.pi * (x + y) / 60)) < 15)
    MinkowskiMorphology(slab, "all").run().surface().save(tmp_path / "slab.obj")
    rows = np.loadtxt(tmp_path / "slab.obj", str, skiprows=2)
    vertices, faces = (rows[rows[:, 0] == kind, 1:].astype(float) for kind in "vf")
    corners = vertices[faces.astype(int) - 1]
    sides = np.roll(corners, 1, axis=1) - corners
    _, first, counts = np.unique(
        (corners + sides / 2).reshape(-1, 3).round(3), axis=0, return_index=True, return_counts=True
    )
    rim = np.linalg.norm(sides.reshape(-1, 3)[first[counts == 1]], axis=1).sum()
    assert rim == approx(2 * 4 * 120, rel=0.25)


def test_a_huge_grid_is_refused_with_a_spacing_that_fits(raft):
    with pytest.raises(MembraneError, match="memory") as caught:
        MinkowskiMorphology(raft, spacing=0.01)
    spacing = float(re.search(r"spacing=([\d.]+\d)", str(caught.value))[1])
    assert box_volume(raft.dimensions) / spacing**3 < 2**31
    MinkowskiMorphology(raft, spacing=spacing)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "voxels"}, {"spacing": -1}, {"threshold": 3}, {"window": 2}, {"min_cluster": 0.5},
        {"negative": "name C1A"}, {"select": "name XYZ"}, {"method": "published", "radius": 200},
    ],
)  # fmt: skip
def test_bad_arguments(raft, options):
    with pytest.raises(MembraneError):
        MinkowskiMorphology(raft, **options).run(stop=1)


def test_a_frame_with_nan_is_named(raft):
    u = build.with_frames(raft, [raft.atoms.positions * np.nan, raft.atoms.positions])
    with pytest.warns(MembraneWarning, match="not finite in frame 0"):
        assert np.isnan(MinkowskiMorphology(u).run().results.area).tolist() == [True, False]


REAL = {
    "m1": (0, "lamellar", 1),
    "undulating": (0, "lamellar", 1),
    "buckled": (0, "lamellar", 1),
    "berger": (0, "lamellar", 1),
    "stacked-close": (0, "lamellar", 2),
    "stacked-triclinic": (0, "lamellar", 2),
    "fusion/flat_parallel_membranes": (0, "lamellar", 2),
    "fusion/hemifusion_stalk": (-1, "stalk", 1),
    "fusion/Expanded": (-2, "fusion_pore", 1),
    "hexagonal-phase": (0, "inverted_hexagonal", 1),
    "vesicle": (2, "vesicle", 1),
    "micelle": (1, "micellar", 1),
    "m3": (-1, "lamellar", 1),
    "raft": (-1, "lamellar", 1),
}


@pytest.mark.parametrize("name", REAL)
@may_warn("do not match the box")
def test_real_systems_in_every_frame(name):
    results = MinkowskiMorphology(load(name)).run().results
    assert set(zip(results.euler, results.morphology, results.n_aggregates, strict=True)) == {
        REAL[name]
    }


def test_real_transitions():
    pore = MinkowskiMorphology(load("dppc_pore")).run()
    assert pore.transitions().drop(columns="time").to_numpy().tolist() == [
        [27, "porated", "lamellar"]
    ]
    assert pore.results.euler.tolist() == [-1] * 27 + [0] * 14
    assembly = MinkowskiMorphology(load("dope_assembly")).run()
    assert assembly.transitions().drop(columns="time").to_numpy().tolist() == [
        [32, "bicontinuous", "stalk"]
    ]
    assert assembly.results.euler[[1, 31, 32]] == approx([-16, -3, -2], rel=0.1)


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


def test_the_morphology_of_heads(raft):
    with pytest.warns(mm.MembraneWarning, match="no tail atoms"):
        mm.MinkowskiMorphology(raft, "name PO4")


SMALL = [120, 120, 100, 90, 90, 90]


def test_the_limit_of_the_job_counts_for_the_grid(monkeypatch):
    u = build.universe(build.bilayer(SMALL), SMALL)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e9)
    mm.MinkowskiMorphology(u, spacing=0.5)
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e8)
    with pytest.raises(mm.MembraneError, match=r"0\.2 GB are free: use spacing="):
        mm.MinkowskiMorphology(u, spacing=0.5)
