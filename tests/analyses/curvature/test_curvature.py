"""Curvature and height against the formulas of ideal shapes, and averaged maps of curved ones."""

import warnings

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from mdakit_membrane import MembraneError, MembraneWarning, SurfaceCurvature, load_results
from mdakit_membrane.output.plots.figures import as_png
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders as build

WAVE = [240, 120, 120, 90, 90, 90]
K = 2 * np.pi / 240


def in_box(molecules, box):
    u = build.universe(molecules, box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    return u


def heads_of(molecules):
    return np.array([atoms[names.index("PO4")] for _, names, atoms in molecules])


def sine(box, amplitude=8.0, seed=0, roughness=0.0):
    """Both head surfaces are the same sine along x."""
    rng, molecules = np.random.default_rng(seed), []
    for side in (1, -1):
        heads = build.sheet(box, rng)
        heads[:, 2] = side * build.HALF + amplitude * np.sin(K * heads[:, 0])
        heads[:, 2] += rng.normal(0, roughness, len(heads))
        molecules += build.lipids(heads, (0, 0, side), seed=seed)
    return molecules


def presented(analysis):
    page = Presentation("curvature")
    analysis.present(page)
    return page


@pytest.mark.parametrize("geometry", ["planar", "curved"])
@pytest.mark.parametrize("box", [WAVE, [240, 240, 120, 90, 90, 90], [240, 30, 120, 80, 70, 90]])
def test_a_wave_at_every_lipid(box, geometry):
    molecules = sine(box)
    results = SurfaceCurvature(in_box(molecules, box), geometry=geometry).run().results
    phase = K * heads_of(molecules)[:, 0]
    truth = 4 * K**2 * np.sin(phase) / (1 + (8 * K * np.cos(phase)) ** 2) ** 1.5
    assert_allclose(results.mean_curvature[0], results.leaflets[0] * truth, atol=0.1 * 4 * K**2)
    assert_allclose(results.gaussian_curvature, 0, atol=0.1 * (4 * K**2) ** 2)
    assert_allclose(results.heights[0], 8 * np.sin(phase), atol=0.2)


def test_an_egg_carton_has_domes_and_saddles():
    box = [300, 300, 120, 90, 90, 90]
    molecules, k = build.bilayer(box), 2 * np.pi / 300
    x, y, _ = k * heads_of(molecules).T
    for (_, _, atoms), rise in zip(molecules, 4 * (np.cos(x) + np.cos(y)), strict=True):
        atoms[:, 2] += rise
    found = SurfaceCurvature(in_box(molecules, box)).run().results.gaussian_curvature[0]
    assert_allclose(found, 16 * k**4 * np.cos(x) * np.cos(y), atol=0.1 * 16 * k**4)


@pytest.mark.parametrize("cell", build.CELLS)
def test_a_shift_through_the_walls_changes_nothing(cell):
    box = build.CELLS[cell]
    u = in_box(build.bilayer(box, roughness=1.5), box)
    shift = np.array([0.37, 0.61, 0.45]) @ triclinic_vectors(box)
    frames = [u.atoms.positions, build.wrapped(u.atoms.positions + shift, box)]
    results = SurfaceCurvature(build.with_frames(u, frames)).run().results
    assert results.mean_curvature.std() > 1e-4
    assert_allclose(*results.mean_curvature, atol=1e-5)
    assert_allclose(*results.heights, atol=1e-2)


@pytest.mark.parametrize("radius", [50, 100, 200])
@pytest.mark.parametrize("roughness", [0, 2])
def test_a_vesicle(radius, roughness):
    box = [2.2 * radius + 80] * 3 + [60, 60, 90]
    u = in_box(build.vesicle(radius, np.zeros(3), roughness=roughness), box)
    results = SurfaceCurvature(u).run().results
    for side in (1, -1):
        own, truth = results.leaflets == side, side / (radius + side * build.HALF)
        assert results.mean_curvature[own].mean() == approx(truth, rel=0.04)
        assert results.gaussian_curvature[own].mean() == approx(truth**2, rel=0.1)
        assert results.heights[own].std() < 1
        if not roughness:
            assert_allclose(results.gaussian_curvature[own], truth**2, rtol=0.01)


def test_a_tube():
    u = in_box(build.tube(70, 160, np.zeros(3)), [220, 220, 160, 90, 90, 90])
    results = SurfaceCurvature(u).run().results
    truth = results.leaflets / (2 * (70 + build.HALF * results.leaflets))
    assert_allclose(results.mean_curvature, truth, rtol=0.07)
    assert np.abs(results.gaussian_curvature / truth**2).max() < 0.15
    assert np.abs(results.heights).max() < 0.7


def with_sterol_patch(share):
    box = [160, 160, 100, 90, 90, 90]
    molecules, rng = build.bilayer(box), np.random.default_rng(1)
    for index, head in enumerate(heads_of(molecules)):
        if np.hypot(*head[:2] - 80) < 35 and rng.random() < share:
            normal = np.array([0, 0, np.sign(head[2] - 50)])
            (molecules[index],) = build.lipids([head - 5 * normal], normal, "CHOL", build.STEROL)
    return in_box(molecules, box)


@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_a_patch_of_sterols_leaves_no_dent(geometry):
    results = SurfaceCurvature(with_sterol_patch(0.5), geometry=geometry).run().results
    assert_allclose(results.mean_curvature, 0, atol=1e-6)
    assert_allclose(results.heights, 0, atol=1e-3)


def test_a_species_on_the_bulges_prefers_positive_curvature():
    molecules = sine(WAVE)
    heads = heads_of(molecules)
    bulges = np.sin(K * heads[:, 0]) * heads[:, 2] > 0
    molecules = [
        ("DLPC" if flag else "DPPC", *each[1:])
        for each, flag in zip(molecules, bulges, strict=True)
    ]
    u, rng = in_box(molecules, WAVE), np.random.default_rng(0)
    u = build.with_frames(u, u.atoms.positions + rng.normal(0, 0.5, (6, len(u.atoms), 3)))
    curvature = SurfaceCurvature(u).run()
    table, truth = curvature.preference(), 4 * K**2 * 2 / np.pi
    assert_allclose(table.loc["DLPC", "mean"], truth, rtol=0.1)
    assert_allclose(table.loc["DPPC", "mean"], -truth, rtol=0.1)
    assert table["sem"].between(0, 0.1 * truth).all()
    alone = SurfaceCurvature(u, "resname DLPC").run().preference()
    assert_allclose(alone["mean"], table.loc["DLPC", "mean"])
    assert as_png(presented(curvature).figures["curvature_preference"])


def test_a_radius_that_is_too_small():
    u = with_sterol_patch(1.0)
    with pytest.raises(MembraneError, match="radius=4"):
        SurfaceCurvature(u, radius=4)
    with pytest.warns(MembraneWarning, match="too few heads"):
        SurfaceCurvature(u, radius=15).run()


def test_the_averaged_map_of_a_buckle(tmp_path):
    box = [300, 80, 200, 90, 90, 90]
    u = in_box(build.wave(box, 35, level=0.1), box)
    curvature = SurfaceCurvature(build.with_frames(u, [u.atoms.positions] * 2)).run()
    pixels = curvature.average_map()
    assert pixels.shape == (150, 40)
    bend = 35 * (2 * np.pi / 300) ** 2
    assert pixels[37].mean() == approx(0.5 / (1 / bend + build.HALF), rel=0.1)
    assert np.ptp(curvature.focus("heights").average_map()) == approx(70, abs=2)
    curvature.save(tmp_path / "saved.h5")
    saved = load_results(tmp_path / "saved.h5")["curvature"]
    assert_array_equal(saved.average_map(), pixels)
    assert "curvature_average" in presented(saved).figures


def stretched_vesicle(stretch):
    u = build.universe(build.vesicle(70, np.zeros(3)), [220, 220, 220 * stretch, 90, 90, 90])
    positions = build.wrapped(u.atoms.positions * (1, 1, stretch), u.dimensions)
    return build.with_frames(u, [positions] * 2)


def test_the_averaged_map_of_a_vesicle():
    heights = SurfaceCurvature(stretched_vesicle(1.1)).run().focus("heights")
    pixels = heights.average_map(leaflet="outer")
    assert pixels.shape[0] == approx(2 * pixels.shape[1], abs=1)
    assert pixels[:, [0, -1]].mean() - pixels[:, pixels.shape[1] // 2].mean() == approx(9, abs=0.5)
    ax = heights.plot_average_map()
    assert ax.get_ylabel() == "y on the equal-area map (Å)"


@pytest.mark.parametrize("cause", ["a tube", "far from a sphere"])
def test_other_shapes_have_no_averaged_map(cause):
    if cause == "a tube":
        u = in_box(build.tube(60, 100, np.zeros(3)), [200, 200, 100, 90, 90, 90])
        u = build.with_frames(u, [u.atoms.positions] * 2)
    else:
        u = stretched_vesicle(2.2)
    curvature = SurfaceCurvature(u).run()
    with pytest.raises(MembraneError, match=f"{cause}.*plot_map"):
        curvature.average_map()
    assert "curvature_average" not in presented(curvature).figures


def test_an_overhang_in_an_early_frame_is_named_in_the_figure():
    arc = np.arange(4.0, 960, 8)
    frames, boxes = [], []
    for steepest in (1.8, 1.0):
        angle, molecules = steepest * np.sin(2 * np.pi * arc / 960), []
        middle = 8 * np.cumsum(np.column_stack([np.cos(angle), 0 * arc, np.sin(angle)]), axis=0)
        normals = np.column_stack([-np.sin(angle), 0 * arc, np.cos(angle)])
        for side in (1, -1):
            for y in range(0, 80, 8):
                heads = middle + side * build.HALF * normals + (0, y, 50)
                molecules += build.lipids(heads, side * normals, seed=y)
        boxes.append([middle[-1, 0], 80, 550, 90, 90, 90])
        u = in_box(molecules, boxes[-1])
        frames.append(u.atoms.positions)
    curvature = SurfaceCurvature(build.with_frames(u, frames, boxes)).run()
    with pytest.raises(MembraneError, match="overhangs"):
        curvature.average_map()
    assert as_png(presented(curvature).figures["curvature_average"], "curvature_average")


@pytest.mark.parametrize("n_frames", [1, 3])
def test_all_is_presented_with_one_frame_or_a_broken_one(n_frames):
    u = with_sterol_patch(0.5)
    frames = np.array([u.atoms.positions] * n_frames)
    frames[1:2] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MembraneWarning)
        curvature = SurfaceCurvature(build.with_frames(u, frames)).run()
    assert np.isnan(curvature.results.mean_curvature).all(axis=1).sum() == n_frames // 2
    assert as_png(presented(curvature).figures["curvature_preference"])
