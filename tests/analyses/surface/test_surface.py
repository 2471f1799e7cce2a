import itertools

import h5py
import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane import GridSurfaceArea, Leaflets, MembraneError, MembraneWarning, run_together
from mdakit_membrane.storage import tree
from tests.membranes import builders, systems
from tests.membranes import builders as build

BOX = [160, 96, 140, 90, 90, 90]


def atoms(frames, box):
    frames = np.array(frames, ndmin=3)
    boxes = np.broadcast_to(box, (len(frames), 6))
    return builders.with_frames(mda.Universe.empty(frames.shape[1]), frames, boxes)


def surface(frames, box, **options):
    return GridSurfaceArea(atoms(frames, box), leaflets=None, **options).run().results


def sinusoid(rng, phase=0.0, roughness=0.0):
    points = builders.sheet(BOX, rng)
    points[:, 2] = 70 + 15 * np.sin(2 * np.pi * points[:, 0] / 160 + phase)
    return points + rng.normal(0, roughness, (len(points), 1)) * (0, 0, 1)


def sinusoid_area():
    slope = 15 * 2 * np.pi / 160 * np.cos(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    return 160 * 96 * np.hypot(1, slope).mean()


def outside(radius):
    return lambda points: np.hypot(points[:, 0] - 80, points[:, 1] - 48) > radius


def transcription(frames, width):
    """Equations 1 to 12 of the paper."""
    points = frames.reshape(-1, 3).astype(float)
    points -= points.min(axis=0)
    shape = np.ceil(points.max(axis=0) / width).astype(int) + 1
    weights, cells = np.zeros(shape), np.minimum(points // width, shape - 2).astype(int)
    for corner in itertools.product((0, 1), repeat=3):
        distances = np.sum((points - (cells + corner) * width) ** 2, axis=1)
        np.add.at(weights, tuple((cells + corner).T), 3 * width**2 - distances)
    area = 0.0
    for i, j in np.ndindex(*shape[:2] - 1):
        columns = [(i, j), (i, j + 1), (i + 1, j + 1), (i + 1, j)]
        if all(weights[column].max() > 0 for column in columns):
            a, b, c, d = (width * np.array([*at, weights[at].argmax()]) for at in columns)
            area += np.linalg.norm(np.cross(b - a, c - a)) / 2
            area += np.linalg.norm(np.cross(c - a, d - a)) / 2
    return area


@pytest.mark.parametrize("cell", builders.CELLS)
@pytest.mark.parametrize("is_random", [False, True])
@pytest.mark.parametrize("width", [3.0, 8.0, 20.0])
def test_one_rough_frame_of_a_flat_sheet_has_the_area_of_the_box(cell, is_random, width):
    box, rng = builders.CELLS[cell], np.random.default_rng(1)
    points = builders.sheet(box, rng)
    if is_random:
        points = rng.random((len(points), 2)) @ triclinic_vectors(box)[:2]
    points[:, 2] = rng.normal(0, 2, len(points))
    results = surface(builders.wrapped(points, box), box, cell_width=width)
    assert results.area["all"] == pytest.approx(builders.face_area(box), rel=0.003)
    assert results.flat_area["all"] == pytest.approx(builders.face_area(box))
    assert not results.empty["all"].any()


@pytest.mark.parametrize("n_frames", [1, 30])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_sinusoid_along_any_normal(n_frames, axis):
    rng = np.random.default_rng(2)
    frames = np.roll([sinusoid(rng, roughness=2) for _ in range(n_frames)], axis + 1, axis=2)
    results = surface(frames, [*np.roll(BOX[:3], axis + 1), 90, 90, 90])
    assert results.area["all"] == pytest.approx(sinusoid_area(), rel=0.01)


def test_drift_through_the_boundaries_of_a_changing_triclinic_box():
    points, box = sinusoid(np.random.default_rng(3)), np.array([160, 96, 140, 70, 80, 90])
    factors = 1 + 0.02 * np.cos(np.pi * np.arange(10))
    boxes = [box * (factor, factor, 1, 1, 1, 1) for factor in factors]
    frames = [
        builders.wrapped((points + step * np.array([23, 5, 31])) * (factor, factor, 1), own)
        for step, (factor, own) in enumerate(zip(factors, boxes, strict=True))
    ]
    assert surface(frames, boxes).area["all"] == pytest.approx(sinusoid_area(), rel=0.005)


def test_a_wandering_buckle_is_followed_and_a_wave_that_turns_over_is_averaged():
    rng = np.random.default_rng(4)
    wandering = [sinusoid(rng, phase) for phase in np.linspace(-1, 1, 10)]
    assert surface(wandering, BOX).area["all"] == pytest.approx(sinusoid_area(), rel=0.005)
    with pytest.warns(MembraneWarning, match="more area than the averaged surface"):
        results = surface([sinusoid(rng, np.pi * step) for step in range(10)], BOX)
    assert results.area["all"] == pytest.approx(160 * 96, rel=0.003)


@pytest.mark.parametrize(("radius", "n_frames"), [(25, 1), (25, 30), (14, 30)])
def test_a_pore_is_reported_and_left_out(radius, n_frames):
    rng = np.random.default_rng(5)
    sheets = [
        builders.sheet(BOX, rng) + np.append(rng.uniform(0, 8, 2), 50) for _ in range(n_frames)
    ]
    sheets = [points[outside(radius)(points)] for points in sheets]
    n_points = min(map(len, sheets))
    with pytest.warns(MembraneWarning, match="columns .* are empty") as caught:
        results = surface([rng.permutation(points)[:n_points] for points in sheets], BOX)
    assert len(caught) == 1
    assert np.isnan(results.heights["all"][10, 6])
    assert results.empty_area["all"] == pytest.approx(np.pi * radius**2, rel=0.25)
    assert results.area["all"] + results.empty_area["all"] == pytest.approx(160 * 96)


def test_protein_explains_a_gap_that_one_frame_would_put_down_to_chance():
    points = np.mgrid[72:89:4, 40:57:4, 26:75:4].reshape(3, -1).T
    molecules = builders.bilayer(BOX, jitter=2.5, keep=outside(11)) + builders.protein(points)
    with pytest.warns(MembraneWarning, match="are empty"):
        results = GridSurfaceArea(builders.universe(molecules, BOX)).run().results
    assert results.empty["upper"][10, 6] and results.empty["lower"][10, 6]


def test_sterols_count_as_lipids_but_do_not_shape_the_surface():
    rng, molecules = np.random.default_rng(6), []
    for side in (1, -1):
        heads = rng.permutation(builders.sheet(BOX, rng)) + np.array([0, 0, 70 + 20 * side])
        molecules += builders.lipids(heads[60:], (0, 0, side))
        molecules += builders.lipids(
            heads[:60] - (0, 0, 5 * side), (0, 0, side), "CHOL", builders.STEROL
        )
    u = builders.universe(molecules, BOX)
    for select in (None, "resname CHOL", "name PO4"):
        results = GridSurfaceArea(u, select).run().results
        assert results.area_per_lipid == pytest.approx({"upper": 64, "lower": 64})
        np.testing.assert_allclose(results.heights["lower"], 50, atol=1e-3)
    assert GridSurfaceArea(u, "name NC3").run().results.heights["upper"] == pytest.approx(93)


def test_membrane_picks_one_bilayer_of_a_stack():
    box = [80, 80, 160, 90, 90, 90]
    u = builders.universe(builders.bilayer(box, level=40) + builders.bilayer(box, level=120), box)
    assert GridSurfaceArea(u, membrane=1).run().results.heights["upper"] == pytest.approx(140)
    with pytest.raises(MembraneError, match="no membrane 2"):
        GridSurfaceArea(u, membrane=2).run()


@pytest.mark.parametrize("method", ["periodic", "published"])
@pytest.mark.parametrize("leaflets", ["auto", None])
@pytest.mark.parametrize("shape", ["vesicle", "tube"])
def test_closed_membranes_are_refused(method, leaflets, shape):
    center = np.full(3, 100.0)
    molecules = (
        builders.vesicle(55, center) if shape == "vesicle" else builders.tube(55, 200, center)
    )
    u = builders.universe(molecules, [200, 200, 200, 90, 90, 90])
    with pytest.raises(MembraneError, match="VoronoiAPL"):
        GridSurfaceArea(u, "name PO4", method=method, leaflets=leaflets).run()


@pytest.mark.parametrize("steepest", [100, 120])
def test_an_overhang_is_refused(steepest):
    angles = np.radians(steepest) * np.sin(np.linspace(0, 2 * np.pi, 60, endpoint=False))
    x, z = 8 * np.cumsum([np.cos(angles), np.sin(angles)], axis=1)
    points = [(a, y, b + 30) for a, b in zip(x, z, strict=True) for y in range(0, 80, 8)]
    with pytest.raises(MembraneError, match="VoronoiAPL"):
        surface(points, [x[-1], 80, 400, 90, 90, 90])


def test_frames_without_a_bilayer_are_skipped():
    u = builders.universe(builders.bilayer(BOX), BOX)
    frames = [u.atoms.positions * np.nan, u.atoms.positions]
    with pytest.warns(MembraneWarning, match="skipped frame 0"):
        results = GridSurfaceArea(builders.with_frames(u, frames)).run().results
    assert results.area_per_lipid["upper"] == pytest.approx(64)


@pytest.mark.parametrize(("x", "y", "area"), [(80, 80, 6400), (124.77, 126.08, 64 * 256)])
def test_published_flat_sheets(x, y, area):
    points = np.mgrid[0:x:16j, 0:y:16j, 50:51].reshape(3, -1).T
    results = surface(points, [130, 130, 100, 90, 90, 90], method="published")
    assert results.area_per_lipid["all"] == pytest.approx(area / 256)
    assert results.flat_area["all"] == pytest.approx(x * y)


@pytest.mark.parametrize("width", [3.0, 8.0, 11.5])
def test_published_is_the_papers_algorithm(width):
    rng = np.random.default_rng(7)
    frames = np.array([sinusoid(rng, roughness=3) for _ in range(4)], np.float32)
    results = surface(frames, BOX, method="published", cell_width=width)
    assert results.area["all"] == pytest.approx(transcription(frames, width), rel=1e-12)


@pytest.mark.parametrize("method", ["periodic", "published"])
def test_any_split_and_any_company_give_the_same(raft, backend, method):
    analysis = GridSurfaceArea(raft, method=method)
    expected = analysis.run().to_dataframe()
    pd.testing.assert_frame_equal(analysis.run(**backend).to_dataframe(), expected, rtol=1e-7)
    run_together([Leaflets(raft), analysis], **backend)
    pd.testing.assert_frame_equal(analysis.to_dataframe(), expected, rtol=1e-7)


def test_files_plots_and_convergence(tmp_path):
    analysis = GridSurfaceArea(builders.universe(builders.wave(BOX, 10), BOX))
    with pytest.raises(MembraneError, match="run"):
        analysis.plot()
    areas = analysis.run().results.area
    for suffix in ("csv", "npz", "xvg", "obj", "ply"):
        analysis.save(tmp_path / f"surface.{suffix}")
    assert np.load(tmp_path / "surface.npz")["area_lower"] == areas["lower"]
    rows = [line.split() for line in (tmp_path / "surface.obj").read_text().splitlines()]
    vertices, faces = (np.array([r[1:] for r in rows if r[0] == kind], float) for kind in "vf")
    a, b, c = vertices[faces.astype(int).T - 1]
    total = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert total == pytest.approx(sum(areas.values()))
    assert f"element face {len(faces)}" in (tmp_path / "surface.ply").read_text()
    table = analysis.convergence([16, 8]).set_index(["cell_width", "leaflet"])
    assert table.loc[(8, "upper"), "area"] == areas["upper"]
    ax = analysis.plot_convergence(cell_widths=[8, 16])
    assert analysis.plot(ax, leaflet="lower") is ax
    assert analysis.plot(analysis.plot_surface()).name == "3d"


@pytest.mark.parametrize("bad", [{"cell_width": 0}, {"method": "grid"}, {"membrane": -1}])
def test_bad_arguments(raft, bad):
    with pytest.raises(MembraneError, match=next(iter(bad))):
        GridSurfaceArea(raft, **bad)


def test_a_real_buckle():
    results = GridSurfaceArea(systems.load("buckled")).run().results
    assert results.area_per_lipid == pytest.approx({"upper": 64.3, "lower": 64.3}, rel=0.04)
    assert results.flat_area_per_lipid["upper"] == pytest.approx(52.2, abs=0.1)


def test_a_real_pore_is_reported_while_it_is_open():
    u = systems.load("dppc_pore")
    with pytest.warns(MembraneWarning, match="pore"):
        GridSurfaceArea(u).run(stop=20)
    assert not GridSurfaceArea(u).run(start=30).results.empty["upper"].any()


def test_an_updating_group_is_selected_in_each_frame():
    points = builders.sheet(BOX, np.random.default_rng(8))
    high, low = points + np.array([0, 0, 90]), points + np.array([0, 0, 20])
    u = atoms([np.vstack([high, low]), np.vstack([low, high])], BOX)
    top = u.select_atoms("prop z > 50", updating=True)
    assert GridSurfaceArea(top, leaflets=None).run().results.heights["all"] == pytest.approx(90)


def test_a_patch_in_a_large_box_has_its_own_area():
    box = [300, 300, 100, 90, 90, 90]
    points = builders.sheet(box, np.random.default_rng(9))
    with pytest.warns(MembraneWarning, match="are empty"):
        results = surface(points[np.hypot(*(points[:, :2] - 150).T) < 40], box)
    assert results.area_per_lipid["all"] == pytest.approx(64, rel=0.05)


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
