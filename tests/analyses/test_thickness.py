import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

import mdakit_membrane as mm
from mdakit_membrane import InterpolatedThickness, VoronoiAPL
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support import oracles
from tests.support.marks import may_warn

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
    expected = [kind(u).run().analyzed().values for kind in (InterpolatedThickness, VoronoiAPL)]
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


LONG_BOX = [240, 120, 160, 90, 90, 90]


def without_phosphate(molecule):
    """A diglyceride, whose head lies 3.5 Å deeper."""
    _, names, positions = molecule
    return "DPDG", names[2:], positions[2:]


@pytest.mark.parametrize(("amplitude", "geometry"), [(6, "planar"), (30, "curved")])
def test_thickness_in_a_domain_of_deep_heads(amplitude, geometry):
    molecules = build.wave(LONG_BOX, amplitude)
    x = np.array([positions[1, 0] for _, _, positions in molecules])
    in_domain = (x > 30) & (x < 190)
    molecules = [
        without_phosphate(each) if is_in else each
        for each, is_in in zip(molecules, in_domain, strict=True)
    ]
    u = build.universe(molecules, LONG_BOX)
    found = mm.InterpolatedThickness(u, geometry=geometry).run().results.thickness[0]
    assert_allclose(found[(x > 60) & (x < 160)], 33, atol=1.5)
    assert_allclose(found[(x > 215) & (x < 225)], 40, atol=1.5)
    assert np.all((found > 31) & (found < 42))


def test_thickness_of_the_glycolipid_leaflet():
    found = mm.InterpolatedThickness(load("edited/glycolipid_leaflet")).run().results.thickness
    assert np.all((found > 20) & (found < 55))


@may_warn("no leaflet opposite", "cells are open")
def test_an_open_sheet_between_walls():
    u = load("open-sheet")
    thickness, area = mm.run_together(InterpolatedThickness(u), VoronoiAPL(u))
    values = thickness.results.thickness[np.isfinite(thickness.results.thickness)]
    assert len(values) > 0.98 * len(thickness.lipids)
    assert 34 < values.min() < values.max() < 50
    assert values.mean() == pytest.approx(40.5, abs=0.7)
    assert not area.results.protein_areas.any()


@may_warn("no leaflet opposite", "drifts")
def test_no_thickness_is_measured_across_the_water_of_an_assembly():
    values = InterpolatedThickness(load("dope_assembly")).run(2, 30).results.thickness
    assert np.nanmin(values) > 5
    assert np.nanmedian(values) == pytest.approx(37.5, abs=1)


@may_warn("no leaflet opposite")
def test_a_lipid_with_none_opposite_is_not_measured_to_an_image():
    """The lower leaflet has a wide gap, and its image lies just above the upper one."""
    box = [160, 160, 50, 90, 90, 90]
    upper, lower = np.array_split(np.array(build.bilayer(box, level=25), object), 2)
    lower = [each for each in lower if np.hypot(*(each[2][1, :2] - 80)) > 36]
    u = build.universe([*upper, *lower], box)
    values = InterpolatedThickness(u, geometry="curved").run().results.thickness
    assert np.isfinite(values).mean() > 0.8
    assert_allclose(values[np.isfinite(values)], 40, atol=1)
