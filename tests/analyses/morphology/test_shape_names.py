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
