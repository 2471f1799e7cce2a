import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mdakit_membrane import (
    GridSurfaceArea,
    InterpolatedThickness,
    Leaflets,
    MembraneError,
    MembraneWarning,
    VoronoiAPL,
)
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn

BOX = build.CELLS["square"]


def test_a_sterol_flips_and_a_lipid_leaves():
    def molecules(height, direction):
        sterol = build.lipids([(4, 4, 50 + height)], direction, "CHOL", build.STEROL)
        return build.bilayer(BOX) + sterol + build.lipids([(40, 40, 92)], (1, 0, 0))

    stages = [(15, (0, 0, 1)), (1, (1, 0, 0)), (-15, (0, 0, -1))]
    frames = [build.universe(molecules(*stage), BOX) for stage in stages]
    results = (
        Leaflets(build.with_frames(frames[0], [u.atoms.positions for u in frames])).run().results
    )
    assert (results.leaflets[:, :200] == np.repeat([1, -1], 100)).all()
    assert results.leaflets[:, 200:].tolist() == [[1, 0], [0, 0], [-1, 0]]
    assert results.membranes[:, 200:].tolist() == [[0, -1], [-1, -1], [0, -1]]


def test_a_frame_with_no_bilayer_gives_zeros_and_the_run_goes_on():
    u, rng = build.universe(build.bilayer(BOX), BOX), np.random.default_rng(1)
    directions = rng.normal(size=(200, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    mixture = build.universe(build.lipids(rng.uniform(0, 100, (200, 3)), directions), BOX)
    good = u.atoms.positions
    u = build.with_frames(u, [mixture.atoms.positions, good, good * np.nan])
    with pytest.warns(
        MembraneWarning, match="no bilayer was found in frame 0.*not finite in frame 2"
    ):
        leaflets = Leaflets(u).run().results.leaflets
    assert np.abs(leaflets).sum(axis=1).tolist() == [0, 200, 0]
    with pytest.warns(MembraneWarning, match="400 of 600 areas are NaN") as caught:
        areas = VoronoiAPL(u).run().results.areas
    assert len(caught) == 1
    assert_allclose(areas.mean(axis=1), [np.nan, 64, np.nan])


def test_touching_bilayers_keep_their_indices_as_they_drift_over_the_boundary():
    box = [80, 80, 86, 90, 90, 90]
    u = build.universe(build.bilayer(box, level=20) + build.bilayer(box, seed=1, level=63), box)
    u = build.with_frames(u, [build.wrapped(u.atoms.positions + dz, box) for dz in (0, 30, 60)])
    leaflets = Leaflets(u).run()
    assert (leaflets.results.leaflets == np.repeat([1, -1, 1, -1], 100)).all()
    assert (leaflets.results.membranes == np.repeat([0, 1], 200)).all()
    for given in ("auto", leaflets, leaflets.results.leaflets, -leaflets.results.leaflets[0]):
        assert_allclose(
            InterpolatedThickness(u, leaflets=given).run().results.thickness, 40, atol=1e-4
        )


@pytest.mark.parametrize(("edge", "per_leaflet"), [(8, 1), (16, 4), (100, 3), (200, 40)])
@may_warn("the area per chain is")
def test_a_few_lipids(edge, per_leaflet):
    rng, box = np.random.default_rng(edge), [edge, edge, 100, 90, 90, 90]
    heads = rng.uniform(0, edge, (2, per_leaflet, 3))
    heads[..., 2] = [[115], [75]]
    u = build.universe(build.lipids(heads[0], (0, 0, 1)) + build.lipids(heads[1], (0, 0, -1)), box)
    results = VoronoiAPL(u).run().results
    assert_array_equal(results.leaflets[0], np.repeat([1, -1], per_leaflet))
    assert_allclose(results.areas.reshape(2, -1).sum(axis=1), edge**2)
    assert_allclose(InterpolatedThickness(u).run().results.thickness, 40, atol=1e-4)


def test_given_leaflets_are_matched_by_frame(raft):
    leaflets, expected = (
        Leaflets(raft, "resname CHOL").run(step=2),
        VoronoiAPL(raft).run(frames=[20, 4, 16]),
    )
    for given in (leaflets, expected.results.leaflets, Leaflets(raft).run().results.leaflets):
        areas = VoronoiAPL(raft, leaflets=given).run(frames=[20, 4, 16]).results.areas
        assert_allclose(areas, expected.results.areas)
    with pytest.raises(MembraneError, match="lack 20 of this run's frames, from frame 1"):
        VoronoiAPL(raft, leaflets=leaflets).run()


def test_codes_for_a_selection_leave_the_others_in_place(raft):
    full = VoronoiAPL(raft, "resname DPPC").run(stop=2).results
    again = VoronoiAPL(raft, "resname DPPC", leaflets=full.leaflets).run(stop=2).results
    assert_allclose(again.areas, full.areas)


@pytest.mark.parametrize("name", ["micelle", "hexagonal-phase"])
@may_warn("do not match the box", "no bilayer was found")
def test_other_phases_hold_no_bilayer(name):
    assert not Leaflets(load(name)).run().results.leaflets.any()


@pytest.mark.parametrize("sides", [(1, -1), (1,), (-1,)])
@may_warn("no leaflet opposite", "form monolayers")
def test_monolayers_have_areas_and_no_thickness(sides):
    box, points = [80, 80, 200, 90, 90, 90], build.sheet(BOX, np.random.default_rng(0))
    layers = [
        build.lipids(points + np.array((0, 0, 10 - 20 * side)), (0, 0, side)) for side in sides
    ]
    u = build.universe([molecule for layer in layers for molecule in layer], box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    with pytest.warns(MembraneWarning, match="form monolayers"):
        areas = VoronoiAPL(u).run().results
    assert (areas.leaflets == np.repeat(sides, 100)).all()
    assert_allclose(areas.areas.reshape(-1, 100).mean(axis=1), 64)
    assert np.isnan(InterpolatedThickness(u).run().results.thickness).all()
    given = VoronoiAPL(u, leaflets=-np.repeat(sides, 100)).run().results
    assert_allclose(given.areas, areas.areas)
    with pytest.raises(MembraneError, match=r"monolayer.*leaflets=None"):
        GridSurfaceArea(u).run()
