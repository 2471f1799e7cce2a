"""Curved membranes: ideal shapes against their formulas, and real ones against known answers."""

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pytest import approx
from scipy.spatial.transform import Rotation

from mdakit_membrane import (
    InterpolatedThickness,
    MembraneError,
    TPIMInsertion,
    VoronoiAPL,
)
from tests.geometry.shapes import FLAT, cube, from_axis, in_box, totals
from tests.membranes import builders as build
from tests.membranes.systems import load


@pytest.mark.parametrize("radius", [50, 100, 300])
@pytest.mark.parametrize("shape", ["vesicle", "tube"])
def test_ideal_shapes(shape, radius):
    radii, edge = radius + np.array([20, -20]), 2 * radius + 70
    if shape == "vesicle":
        box = [1.1 * edge, 1.1 * edge, 1.1 * edge, 60, 60, 90]
        u = in_box(build.vesicle(radius, np.zeros(3), roughness=2), box)
        areas, curvatures = 4 * np.pi * radii**2, (1, -1) / radii
    else:
        u = in_box(build.tube(radius, 160, np.zeros(3), roughness=2), [edge, edge, 160, 90, 90, 90])
        areas, curvatures = 2 * np.pi * radii * 160, (0.5, -0.5) / radii
    results = VoronoiAPL(u).run().results
    assert results.geometry == "curved"
    assert_allclose(totals(results), areas, rtol=0.015)
    means = [results.mean_curvature[results.leaflets == side].mean() for side in (1, -1)]
    assert_allclose(means, curvatures, rtol=0.06)
    axes = u.select_atoms("name NC3").positions - u.select_atoms("name PO4").positions
    whole = np.linalg.norm(axes, axis=1) < 4
    assert np.mean(np.sum(results.normals[0] * axes / 3, axis=1)[whole]) > 0.99
    for method in ("interpolated", "nearest"):
        thickness = InterpolatedThickness(u, method=method).run().results.thickness
        assert thickness.mean() == approx(40, rel=0.01)


def test_rotation_changes_nothing_and_back_ends_agree(backend):
    u = build.universe(build.vesicle(55, np.zeros(3), roughness=2), cube(200))
    turns = Rotation.random(4, random_state=0)
    frames = [build.wrapped(turns[i].apply(u.atoms.positions), cube(200)) for i in range(4)]
    u = build.with_frames(u, frames)
    apl = VoronoiAPL(u).run(**backend)
    assert_equal(dict(apl.results), dict(VoronoiAPL(u).run().results))
    for values in (apl.results.areas, InterpolatedThickness(u).run().results.thickness):
        assert_allclose(values, np.tile(values[0], (4, 1)), atol=0.05)
    neighbors = apl.neighbors(0)
    assert all(i in neighbors[j] for i, others in enumerate(neighbors) for j in others)
    assert apl.results.n_neighbors.mean() == approx(6, abs=0.1)


@pytest.mark.parametrize("name", ["rough", "m1", "m2", "m3", "charmm-gel", "yiip"])
def test_curved_and_planar_agree_on_a_flat_bilayer(name):
    u = build.universe(build.bilayer(FLAT, roughness=3), FLAT) if name == "rough" else load(name)
    for kind in (VoronoiAPL, InterpolatedThickness):
        curved, planar = (
            kind(u, geometry=g).run(stop=1).analyzed().values for g in ("curved", "planar")
        )
        assert_array_equal(np.isnan(curved), np.isnan(planar))
        assert np.nanmean(curved) == approx(np.nanmean(planar), rel=0.02)


def test_auto_turns_curved_at_five_percent():
    box = [400, 64, 200, 90, 90, 90]
    for amplitude, geometry in ((22, "planar"), (36, "curved")):  # 3 % and 8 % more surface
        apl = VoronoiAPL(build.universe(build.wave(box, amplitude), box)).run()
        assert set(apl.summary()["geometry"]) == {geometry}
    assert apl.results.areas.mean() == approx(64, rel=0.015)


def test_planar_is_refused_on_a_vesicle():
    u = build.universe(build.vesicle(50, np.zeros(3)), cube(200))
    with pytest.raises(MembraneError, match=r"is a vesicle.*geometry='curved'"):
        VoronoiAPL(u, geometry="planar").run()


def test_a_protein_takes_the_same_area_in_a_vesicle():
    body = np.mgrid[-15:16:3, -15:16:3, -30:31:3].reshape(3, -1).T
    body = body[np.hypot(body[:, 0], body[:, 1]) < 14] + np.random.default_rng(0).normal(
        0, 0.5, (1449, 3)
    )

    def off_the_pole(points):
        return (np.hypot(points[:, 0], points[:, 1]) > 17) | (points[:, 2] < 0)

    areas = {"planar": [], "curved": []}
    for seed in range(4):  # the lipids next to it differ by chance
        flat = build.bilayer(FLAT, seed, roughness=1, keep=lambda points: from_axis(points) > 17)
        shell = build.vesicle(100, np.zeros(3), seed, roughness=1, keep=off_the_pole)
        for u in (
            build.universe(build.protein(body + np.array((80, 80, 50))) + flat, FLAT),
            in_box(build.protein(body + np.array((0, 0, 100))) + shell, cube(300)),
        ):
            results = TPIMInsertion(u, protein="name BB").run().results
            areas[results.geometry].append(results.protein_areas[0, 0])
    assert_allclose(np.mean(areas["curved"], axis=0), np.mean(areas["planar"], axis=0), rtol=0.1)
    spheres = 4 * np.pi * np.array([120, 80]) ** 2
    assert_allclose(totals(results) + results.protein_areas[0, 0], spheres, rtol=0.01)


def test_a_bilayer_that_crosses_the_box_obliquely():
    u = build.universe(build.bilayer(FLAT), FLAT)
    a, b, c = triclinic_vectors(FLAT)
    rotation = Rotation.align_vectors([(1, 0, 0), (0, 1, 0)], [a + c, b], weights=[np.inf, 1])[0]
    u.atoms.positions = rotation.apply(u.atoms.positions)
    u.dimensions = [np.linalg.norm(a + c), 160, 100, 90, np.degrees(np.arctan2(160, 100)), 90]
    results = VoronoiAPL(u).run().results
    assert results.geometry == "curved"
    assert_allclose(totals(results), 160**2, rtol=0.005)


def test_real_vesicle():
    u = load("vesicle")
    apl = VoronoiAPL(u).run()
    assert [np.sum(apl.results.leaflets[0] == code) for code in (1, -1, 0)] == [1851, 1179, 42]
    assert (apl.results.leaflets == apl.results.leaflets[0]).all()
    assert tuple(apl.run(stop=1).summary()["mean"]) == approx((79.6, 49.8), rel=0.03)
    assert np.nanmean(InterpolatedThickness(u).run(stop=1).results.thickness) == approx(
        39.5, abs=1.5
    )


def test_real_buckle():
    u = load("buckled")
    results = VoronoiAPL(u).run().results
    assert (results.leaflets.sum(axis=1) == 0).all()
    assert results.areas[0].mean() == approx(64.3, rel=0.04)
    assert VoronoiAPL(u, geometry="planar").run(stop=1).results.areas.mean() == approx(
        52.2, abs=0.1
    )
    assert 37 < InterpolatedThickness(u).run(stop=1).results.thickness.mean() < 42
