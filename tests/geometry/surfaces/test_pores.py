"""Pores and free edges get no area. Loose packing is no pore, and a belt closes an edge."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from mdakit_membrane import (
    InterpolatedThickness,
    MembraneWarning,
    VoronoiAPL,
)
from tests.geometry.shapes import FLAT, cube, from_axis, totals
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn


@pytest.mark.parametrize(("system", "counts"), [("loose", [64, 64]), ("torus", [1958, 1324])])
def test_loose_packing_opens_no_cell(system, counts):
    found = mm.VoronoiAPL(load(system)).run().results
    assert [np.sum(found.leaflets == side) for side in (1, -1)] == counts
    assert np.isfinite(found.areas).all()
    if system == "loose":
        assert found.areas.mean() == approx(72.6, abs=0.1)


@may_warn("edge of a fitted patch")
def test_a_belt_closes_a_disc():
    """Cells end halfway between the outermost heads, some 3 Å inside the radius, and the belt."""
    radius, box = 45, [160, 160, 100, 90, 90, 90]
    disc = build.bilayer(box, keep=lambda at: np.hypot(at[:, 0] - 80, at[:, 1] - 80) < radius)
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    ring = 80 + (radius + 4) * np.column_stack([np.cos(angles), np.sin(angles)])
    belt = build.protein([(x, y, z) for z in (44, 56) for x, y in ring])
    u = build.universe(disc + belt, box)
    area, bare = (mm.VoronoiAPL(u, protein=each).run().results for each in ("name BB", None))
    assert area.areas.sum() == approx(2 * np.pi * radius**2, rel=0.04)
    assert np.isnan(bare.areas).mean() > 0.2
    thickness = mm.InterpolatedThickness(u, protein="name BB").run().results.thickness
    assert_allclose(thickness, 40, atol=0.1)


def test_the_nanodisc():
    u = load("nanodisc")
    area, thickness = mm.VoronoiAPL(u).run().results, mm.InterpolatedThickness(u).run().results
    assert [np.sum(area.leaflets == side) for side in (1, -1)] == [51, 47]
    assert np.isfinite(area.areas).mean() >= 0.9
    assert np.nanmean(thickness.thickness) == approx(33.0, abs=0.5)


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


def test_random_points_have_no_pores():
    for seed in range(10):
        points = np.random.default_rng(seed).uniform(0, 160, (400, 3)) * (1, 1, 0)
        layers = [
            build.lipids(points + np.array((0, 0, 20 * side)), (0, 0, side)) for side in (1, -1)
        ]
        results = VoronoiAPL(build.universe(layers[0] + layers[1], FLAT)).run().results
        assert_allclose(totals(results), 160**2)


@may_warn("edge of a fitted patch")
def test_real_pore_is_open_until_it_closes():
    results = VoronoiAPL(load("dppc_pore")).run().results
    is_open = (np.isnan(results.areas) & (results.leaflets != 0)).any(axis=1)
    assert is_open[:4].all()
    assert np.nanmax(results.areas[:3]) < 200  # 298 if the pore is shared out
    assert not is_open[30:].any()
