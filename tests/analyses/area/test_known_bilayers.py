"""The known answers for real flat bilayers, by default arguments."""

import numpy as np
import pytest
from pytest import approx

from mdakit_membrane import InterpolatedThickness, VoronoiAPL
from tests.membranes.systems import load
from tests.support.marks import may_warn

FLAT = {
    "m1": ((169, 169), (66.4, 66.4), 39.5),
    "m3": ((56, 56), (65.1, 63.6), 31.5),
    "yiip": ((141, 135), (57.6, 51.1), 41.9),
    "amber": ((64, 64), (64.5, 64.5), 38.0),
    "charmm-gel": ((64, 64), (49.7, 49.7), 43.1),
    "charmm-fluid": ((36, 36), (62.5, 62.5), 39.2),
    "slipids-fluid": ((64, 64), (63.2, 63.2), 37.4),
    "berger": ((64, 64), (66.0, 66.0), 37.8),
}
STRIPE = {"y": (120, 180)}


@pytest.mark.parametrize("name", FLAT)
def test_counts_areas_and_thickness(name):
    u, (counts, areas, thickness) = load(name), FLAT[name]
    table = VoronoiAPL(u).run(stop=1).summary("leaflet")
    assert tuple(table["count"]) == counts
    assert tuple(table["mean"]) == approx(areas, abs=0.5)
    assert set(table["geometry"]) == {"planar"}
    assert InterpolatedThickness(u).run(stop=1).results.thickness.mean() == approx(
        thickness, abs=0.7
    )


@pytest.mark.parametrize("name", ["m3", "amber", "charmm-lo", "charmm-gel", "raft"])
@pytest.mark.parametrize("model", ["boundary", "chain", "max_density"])
@may_warn("neither lipids nor in a group")
def test_every_model_fills_the_box_at_every_resolution(name, model):
    u = load(name)
    results = VoronoiAPL(u, key_atoms=model).run(stop=1).results
    total = np.nansum(results.areas) + results.protein_areas.sum()
    assert total == approx(2 * u.dimensions[0] * u.dimensions[1], rel=1e-6)


@pytest.fixture(scope="module")
def m2():
    return load("m2")


def test_m2(m2):
    results = VoronoiAPL(m2).run().results
    assert results.leaflets.shape == (1, 1944)
    assert all(945 <= np.sum(results.leaflets == side) <= 980 for side in (1, -1))
    assert np.sum(results.leaflets == 0) <= 40
    assert 48.6 <= np.nanmean(results.areas) <= 49.6
    thickness = InterpolatedThickness(m2).run()
    # The stripe holds 28 % of the lipids, so all the rest average 43.0. They reach 41.5 far from it.
    views = (thickness, thickness.filter(region=STRIPE), thickness.filter(region={"y": (20, 80)}))
    means = [view.summary(())["mean"][0] for view in views]
    assert means == approx([43.8, 46.0, 41.5], abs=0.7)
    as_given = InterpolatedThickness(m2, "name PO4 ROH").run()
    assert np.nanmean(as_given.results.thickness) == approx(40.7, abs=0.7)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("boundary", (28.9, 50.7)), ("chain", (28.0, 51.6)), ("max_density", (34.2, 47.9))],
)
def test_m2_stripe(m2, model, expected):
    table = VoronoiAPL(m2, key_atoms=model).run().filter(region=STRIPE).summary("species")
    assert tuple(table["mean"][["CHOL", "DPPC"]]) == approx(expected, abs=1.5)


def test_m2_areal_plane_is_near_the_papers_from_another_frame(m2):
    stripe = VoronoiAPL(m2, key_atoms="max_density").run().filter(region=STRIPE)
    table = stripe.areal_plane_estimate().groupby("kind").mean()
    assert table["mean"]["sterol"] == approx(39.3, abs=0.7)
    assert table["mean"]["other"] == approx(42.1, abs=3.5)
