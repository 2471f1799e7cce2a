"""The name of a morphology: a gap between tails is no pore."""

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load

SMALL = [120, 120, 100, 90, 90, 90]


def name_of(u, **options):
    return mm.MinkowskiMorphology(u, **options).run().results.morphology[0]


def water(points):
    return [("W", ["W"], np.array([point], float)) for point in points]


def with_gap(radius):
    return build.bilayer(SMALL, keep=lambda at: np.hypot(at[:, 0] - 60, at[:, 1] - 60) > radius)


@pytest.mark.parametrize("method", ["smooth", "published"])
def test_a_gap_is_a_pore_only_with_solvent_or_heads_in_it(method):
    column = [(60, 60, z) for z in range(30, 71, 4)]
    lining = [
        lipid
        for z in (38, 44, 50, 56, 62)
        for side in (1, -1)
        for lipid in build.lipids([(60 + 3 * side, 60, z)], (-side, 0, 0))
    ]
    empty, wet, lined = (
        build.universe(with_gap(11) + more, SMALL) for more in ([], water(column), lining)
    )
    shape = mm.MinkowskiMorphology(empty, method=method).run().results
    assert (shape.morphology[0], shape.euler[0]) == ("lamellar", -1)
    assert name_of(wet, method=method) == name_of(lined, method=method) == "porated"


def test_a_vesicle_with_an_empty_gap_is_closed():
    def keep(at):
        return (np.hypot(at[:, 0], at[:, 1]) > 11) | (at[:, 2] < 0)

    u = build.universe(build.vesicle(60, 100, keep=keep), [200, 200, 200, 90, 90, 90])
    shape = mm.MinkowskiMorphology(u).run().results
    assert shape.euler[0] < 2
    assert (shape.morphology[0], shape.n_compartments[0]) == ("vesicle", 2)


@pytest.mark.parametrize(
    ("system", "protein", "name"),
    [
        ("loose", "auto", "lamellar"),
        ("skin", "auto", "lamellar"),
        ("channel", "auto", "lamellar"),
        ("nanoparticle", "auto", "lamellar"),
        ("torus", "auto", "vesicle"),
    ],
)
def test_names_of_the_less_usual_systems(system, protein, name):
    assert name_of(load(system), protein=protein) == name


def test_a_real_pore_needs_no_water():
    u = load("dppc_pore")
    lipids = u.select_atoms("resname DPPC")
    frames = [(lipids.positions, ts.dimensions.copy()) for ts in u.trajectory]
    dry = build.with_frames(mda.Merge(lipids), *zip(*frames, strict=True))
    names = mm.MinkowskiMorphology(dry).run().results.morphology
    assert names.tolist() == 27 * ["porated"] + 14 * ["lamellar"]


def neck(hole, water_gap, area):
    """Two flat bilayers that half a torus joins, with ``area`` for each lipid."""
    rng, bend = np.random.default_rng(0), build.HALF + water_gap / 2
    box, ring = [240, 240, 4 * bend + 40, 90, 90, 90], hole + build.HALF + bend
    center, spacing, molecules = np.array(box[:3]) / 2, area**0.5, []
    for side in (1, -1):
        radius = bend + side * build.HALF
        for level in (1, -1):
            heads = build.sheet(box, rng, 1.0, area)
            heads[:, 2] = center[2] + level * radius
            is_outside = np.hypot(*(heads - center)[:, :2].T) > ring
            molecules += build.lipids(heads[is_outside], (0, 0, level * side))
        n_rows = round(np.pi * radius / spacing)
        for angle in (np.arange(n_rows) + 0.5) * np.pi / n_rows:
            count = round(2 * np.pi * (ring - radius * np.sin(angle)) / spacing)
            around = 2 * np.pi * (np.arange(count) + rng.random()) / count
            outward = np.column_stack([np.cos(around), np.sin(around), 0 * around])
            normals = np.cos(angle) * np.array([0, 0, 1]) - np.sin(angle) * outward
            molecules += build.lipids(center + ring * outward + radius * normals, side * normals)
    return build.universe(molecules, box)


@pytest.mark.parametrize(("hole", "water_gap", "area"), [(10, 10, 64), (15, 30, 75), (20, 30, 90)])
def test_a_freshly_built_neck_is_a_fusion_pore(hole, water_gap, area):
    assert name_of(neck(hole, water_gap, area)) == "fusion_pore"


def test_a_dry_stack_is_lamellar_in_every_frame():
    shape = mm.MinkowskiMorphology(load("dry_stack")).run().results
    assert set(shape.morphology) == {"lamellar"}
    assert set(shape.n_aggregates) == {1}


@pytest.mark.parametrize(("share", "period"), [(0.2, 39), (0.6, 41)])
def test_built_dry_stacks(share, period):
    shape = mm.MinkowskiMorphology(build.dry_stack(3, share, period)).run().results
    assert (shape.morphology[0], shape.n_aggregates[0]) == ("lamellar", 3)


def test_stalks_without_their_water_are_no_dry_stack():
    u = load("dope_assembly")
    lipids = u.select_atoms("resname DOPE")
    frames = [(lipids.positions, ts.dimensions.copy()) for ts in u.trajectory[35::5]]
    dry = build.with_frames(mda.Merge(lipids), *zip(*frames, strict=True))
    assert set(mm.MinkowskiMorphology(dry).run().results.morphology) == {"stalk"}
