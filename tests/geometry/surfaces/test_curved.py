"""Curved membranes: ideal shapes against their formulas, and real ones against known answers."""

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pytest import approx
from scipy.spatial.transform import Rotation

from mdakit_membrane import (
    InterpolatedThickness,
    Leaflets,
    MembraneError,
    MembraneWarning,
    TPIMInsertion,
    VoronoiAPL,
)
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn

FLAT = [160, 160, 100, 90, 90, 90]


def cube(edge):
    return [edge, edge, edge, 90, 90, 90]


def totals(results):
    return np.array([results.areas[results.leaflets == side].sum() for side in (1, -1)])


def in_box(molecules, box):
    u = build.universe(molecules, box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    return u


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
        curved, planar = (kind(u, geometry=g).run(stop=1)._values() for g in ("curved", "planar"))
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


def test_nested_and_touching_vesicles():
    parts = [build.vesicle(r, np.array([x, 0, 0])) for r, x in ((50, 0), (94, 0), (50, 188))]
    u = in_box([molecule for part in parts for molecule in part], [400, 260, 260, 90, 90, 90])
    results = Leaflets(u).run().results
    assert_array_equal(results.membranes[0], np.repeat([0, 1, 2], [len(part) for part in parts]))
    sizes = [round(4 * np.pi * (r + 20 * side) ** 2 / 64) for r in (50, 94, 50) for side in (1, -1)]
    assert_array_equal(results.leaflets[0], np.repeat([1, -1] * 3, sizes))
    assert_allclose(InterpolatedThickness(u).run().results.thickness, 40, atol=0.3)


def rim(radius, facing, rng):
    """A half torus of lipids that joins the leaflets at a disc's edge (1) or around a pore (-1)."""
    molecules = []
    for tilt in np.radians([-60, -30, 0, 30, 60]):
        count = int(2 * np.pi * (radius + facing * 20 * np.cos(tilt)) / 9)
        turn = np.linspace(0, 2 * np.pi, count, endpoint=False) + rng.random()
        radial = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        normals = facing * np.cos(tilt) * radial + (0, 0, np.sin(tilt))
        molecules += build.lipids((80, 80, 50) + radius * radial + 20 * normals, normals)
    return molecules


def from_axis(points):
    return np.hypot(points[:, 0] - 80, points[:, 1] - 80)


def test_a_tumbling_bicelle_keeps_its_codes_and_its_rim_has_no_area():
    flat = build.bilayer(FLAT, keep=lambda points: from_axis(points) < 50)
    u = build.universe(flat + rim(50, 1, np.random.default_rng(0)), cube(220))
    upper = u.select_atoms("name PO4").positions[: len(flat), 2] > 50
    inner = from_axis(u.select_atoms("name PO4").positions) < 38
    turns = Rotation.from_euler("x", [[0], [70], [140], [180]], degrees=True)
    u = build.with_frames(u, [turns[i].apply(u.atoms.positions) for i in range(4)])
    with pytest.warns(MembraneWarning, match="free edge") as caught:
        results = VoronoiAPL(u).run().results
    assert len(caught) == 1
    assert (results.leaflets[:, : len(flat)] == np.where(upper, 1, -1)).all()
    assert np.nanmax(results.areas) < 180
    assert results.areas[:, inner].mean() == approx(64, rel=0.03)
    assert InterpolatedThickness(u).run().results.thickness[:, inner].mean() == approx(40, rel=0.02)


@pytest.mark.parametrize("geometry", ["planar", "curved"])
@pytest.mark.parametrize("lined", [False, True])
def test_a_pore_is_not_handed_to_the_lipids(geometry, lined):
    flat = build.bilayer(FLAT, keep=lambda points: from_axis(points) > 38)
    u = build.universe(flat + (rim(38, -1, np.random.default_rng(0)) if lined else []), FLAT)
    with pytest.warns(MembraneWarning, match="pore"):
        results = VoronoiAPL(u, geometry=geometry).run().results
    heads = u.select_atoms("name PO4").positions
    assert (results.leaflets[0, : len(flat)] == np.sign(heads[: len(flat), 2] - 50)).all()
    assert np.nanmax(results.areas) < 150
    assert np.isfinite(results.areas[0, from_axis(heads) > 50]).all()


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


def test_random_points_have_no_pores():
    for seed in range(10):
        points = np.random.default_rng(seed).uniform(0, 160, (400, 3)) * (1, 1, 0)
        layers = [
            build.lipids(points + np.array((0, 0, 20 * side)), (0, 0, side)) for side in (1, -1)
        ]
        results = VoronoiAPL(build.universe(layers[0] + layers[1], FLAT)).run().results
        assert_allclose(totals(results), 160**2)


def test_a_bilayer_that_crosses_the_box_obliquely():
    u = build.universe(build.bilayer(FLAT), FLAT)
    a, b, c = triclinic_vectors(FLAT)
    rotation = Rotation.align_vectors([(1, 0, 0), (0, 1, 0)], [a + c, b], weights=[np.inf, 1])[0]
    u.atoms.positions = rotation.apply(u.atoms.positions)
    u.dimensions = [np.linalg.norm(a + c), 160, 100, 90, np.degrees(np.arctan2(160, 100)), 90]
    results = VoronoiAPL(u).run().results
    assert results.geometry == "curved"
    assert_allclose(totals(results), 160**2, rtol=0.005)


def test_a_vesicle_is_drawn_whole():
    apl = VoronoiAPL(in_box(build.vesicle(50, np.zeros(3)), cube(160))).run()
    ax = apl.plot_map(color="mean_curvature")
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    assert np.linalg.norm(corners, axis=1).max() == approx(70, abs=2)
    assert ax.get_title().startswith("Outer")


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


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("stacked-triclinic", [126, 130]),
        ("stacked-close", [180, 180]),
        ("fusion/flat_parallel_membranes", [512, 512]),
    ],
)
def test_real_stacks(name, sizes):
    u = load(name)
    results = Leaflets(u, "name PO4").run().results
    for membrane in (0, 1):
        codes = results.leaflets[results.membranes == membrane]
        assert sorted([np.sum(codes == 1), np.sum(codes == -1)]) == sizes
    if name == "stacked-triclinic":
        assert VoronoiAPL(u).run().results.areas.mean() == approx(67.6, rel=0.02)
        assert InterpolatedThickness(u).run().results.thickness.mean() == approx(44.6, abs=1.5)


@may_warn("edge of a fitted patch")
def test_real_pore_is_open_until_it_closes():
    results = VoronoiAPL(load("dppc_pore")).run().results
    is_open = (np.isnan(results.areas) & (results.leaflets != 0)).any(axis=1)
    assert is_open[:4].all()
    assert np.nanmax(results.areas[:3]) < 200  # 298 if the pore is shared out
    assert not is_open[30:].any()
