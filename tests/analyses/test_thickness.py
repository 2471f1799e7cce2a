import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from mdakit_membrane import InterpolatedThickness, VoronoiAPL
from tests.membranes import builders as build
from tests.support import oracles

BOX = build.CELLS["square"]


@pytest.mark.parametrize("box", build.CELLS.values(), ids=build.CELLS)
def test_both_methods_agree_with_scipy(box):
    u = build.universe(build.bilayer(box, jitter=3, roughness=2), box)
    upper, lower = np.split(u.select_atoms("name PO4").positions.astype(float), 2)
    cell = triclinic_vectors(u.dimensions, dtype=float)[:2, :2]
    corners, weights = oracles.triangles(lower[:, :2], upper[:, :2], cell, reach=2)
    nearest = KDTree(oracles.tiled(lower[:, :2], cell, 2)).query(
        oracles.tiled(upper[:, :2], cell, 0)
    )[1]
    beneath = {
        "interpolated": (lower[corners, 2] * weights).sum(1),
        "nearest": lower[nearest % len(lower), 2],
    }
    u.atoms.positions = build.wrapped(u.atoms.positions + np.array((0, 0, 45)), box)
    for method, heights in beneath.items():
        thickness = InterpolatedThickness(u, method=method).run().results.thickness
        assert_allclose(thickness[0, : len(upper)], upper[:, 2] - heights, atol=2e-3)


def test_a_sterol_gets_the_separation_of_the_phosphates_unless_it_is_named():
    sterol = build.lipids([(8, 8, 65)], (0, 0, 1), "CHOL", build.STEROL)
    u = build.universe(build.bilayer(BOX) + sterol, BOX)
    assert_allclose(InterpolatedThickness(u).run().results.thickness, 40)
    assert_allclose(InterpolatedThickness(u, "name PO4 ROH").run().results.thickness[0, -1], 35)


def test_undulations_taller_than_a_leaning_box():
    tall, low = [1600, 40, 400, 90, 90, 90], [1600, 40, 64, 75, 80, 90]
    u = build.universe(build.wave(tall, 50), tall)
    expected = [kind(u).run()._values() for kind in (InterpolatedThickness, VoronoiAPL)]
    u.atoms.positions, u.dimensions = build.wrapped(u.atoms.positions, low), low
    assert_allclose(InterpolatedThickness(u).run().results.thickness, expected[0], atol=0.01)
    assert_allclose(VoronoiAPL(u).run().results.areas, expected[1], atol=0.01)


def test_protein_thickness():
    heads = np.array([(40, 40, 69), (41, 41, 70), (40, 40, 95)])
    results = (
        InterpolatedThickness(
            build.universe(build.protein(heads) + build.bilayer(BOX), BOX), protein="name BB"
        )
        .run()
        .results
    )
    assert_allclose(results.protein_thickness, [[[39.5, np.nan]]])
