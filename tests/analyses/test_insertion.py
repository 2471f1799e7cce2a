import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from mdakit_membrane import InterpolatedThickness, MembraneWarning, TPIMInsertion, VoronoiAPL
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support import oracles

BOX = build.CELLS["square"]


@pytest.mark.parametrize("box", build.CELLS.values(), ids=build.CELLS)
def test_the_prism_test_agrees_with_qhull_and_areas_fill_the_box(box):
    points = np.random.default_rng(0).uniform((0, 0, 20), (20, 20, 80), (500, 3))
    u = build.universe(build.protein(points) + build.bilayer(box, roughness=2), box)
    points = u.atoms[:500].positions.astype(float)
    heads = np.split(u.select_atoms("name PO4").positions.astype(float), 2)[0]
    cell = triclinic_vectors(u.dimensions, dtype=float)[:2, :2]
    corners, _ = oracles.triangles(heads[:, :2], points[:, :2], cell, reach=2)
    low, high = heads[corners, 2].min(1) - 1.8, heads[corners, 2].max(1) + 1.8
    inside = (points[:, 2] >= low) & (points[:, 2] <= high)
    areas, _ = oracles.voronoi(np.vstack([heads, points[inside]])[:, :2], cell, reach=2)

    results = TPIMInsertion(u, protein="name BB", offset=1.8).run().results
    assert_array_equal(results.inserted[0] == 1, inside)
    assert_array_equal(
        np.flatnonzero(results.boundary[0, : len(heads)]), np.unique(corners[inside])
    )
    assert_allclose(results.areas[0, : len(heads)], areas[: len(heads)], rtol=1e-6)
    for column, side in enumerate((1, -1)):
        total = results.areas[results.leaflets == side].sum() + results.protein_areas[0, 0, column]
        assert_allclose(total, build.face_area(u.dimensions), rtol=1e-9)


def test_spanning_peripheral_and_soluble_proteins():
    rod = [(16, 16, z) for z in range(22, 80, 4)]
    u = build.universe(
        build.protein([*rod, (56, 56, 71), (56, 16, 90)]) + build.bilayer(BOX, jitter=0), BOX
    )
    groups = {"soluble": u.atoms[16:17], "rod": "index 0:14", "peripheral": "index 15"}
    insertion = TPIMInsertion(u, protein=groups).run()
    assert insertion.results.groups == list(groups)
    assert_allclose(insertion.results.protein_areas[0], [[0, 0], [32, 32], [32, 0]])
    assert_allclose(insertion.summary()["mean"]["rod", "lower"], 32)
    assert insertion.summary()["count"]["peripheral", "upper"] == 1


def test_the_three_analyses_insert_the_same_atoms(raft):
    insertion, apl, thickness = (
        kind(raft).run(stop=3).results
        for kind in (TPIMInsertion, VoronoiAPL, InterpolatedThickness)
    )
    assert insertion.protein_areas.shape == (3, 4, 2)
    assert_array_equal(insertion.areas, apl.areas)
    assert_array_equal(insertion.protein_areas, apl.protein_areas)
    assert_array_equal(insertion.boundary, thickness.boundary)


def test_no_protein():
    with pytest.warns(MembraneWarning, match="no protein"):
        insertion = TPIMInsertion(build.universe(build.bilayer(BOX), BOX)).run()
    assert insertion.results.inserted.shape == (1, 0)
    assert_allclose(insertion.summary()["mean"]["other lipids"], 64)


def test_m3_insertion():
    results = TPIMInsertion(load("m3"), "name P8", offset=1.8).run().results
    assert [np.sum(results.inserted == side) for side in (1, -1)] == [263, 149]
    assert results.protein_areas.shape == (1, 5, 2)
    assert results.protein_areas[0].sum(axis=0) == approx([1026, 1109], abs=1)
