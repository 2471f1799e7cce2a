import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.wandering import BUMP, HELIX, PATCH, TRICLINIC, wandering
from tests.support.own_analyses import Height

AROUND = {"around": "protein"}


def at(values, place):
    middle = len(values) // 2
    return values[middle + round(place.real / 2), middle + round(place.imag / 2)]


@pytest.fixture(scope="module")
def thickness():
    return mm.InterpolatedThickness(wandering()).run()


@pytest.mark.parametrize("options", [{}, {"box": TRICLINIC, "level": 3.0}])
@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_a_bump_follows_a_protein_that_is_split_by_the_boundary(options, geometry):
    found = mm.InterpolatedThickness(wandering(**options), geometry=geometry).run()
    for leaflet in ("upper", "lower"):
        values = found.average_map(leaflet=leaflet, **AROUND)
        assert 7 < at(values, BUMP) - 40 < 10
        assert at(values, -BUMP) == pytest.approx(40, abs=0.3)
        assert np.isnan(at(values, 0j)) and np.isnan(values[0, 0])


def test_the_normal_may_be_x():
    found = mm.InterpolatedThickness(wandering(order=(2, 0, 1))).run()
    assert np.nanmax(found.average_map(**AROUND)) > 47


def test_density_and_enrichment(thickness):
    density = thickness.average_map(value="density", **AROUND)
    assert at(density, -40 + 0j) == pytest.approx(1 / 64, rel=0.1)
    own = thickness.average_map(value="density", species="DOPC", **AROUND)
    assert np.nansum(own) * 2**2 == pytest.approx(8, rel=0.05)
    enrichment = thickness.average_map(value="enrichment", species="DOPC", **AROUND)
    assert at(enrichment, PATCH) == pytest.approx(163 / 8)
    assert at(enrichment, -PATCH) == 0


def test_rings_add_up_to_the_summary(thickness):
    rings, whole = thickness.radial_profile(**AROUND), thickness.summary("leaflet").loc["upper"]
    assert rings["count"].sum() == pytest.approx(whole["count"])
    mean = (rings["mean"] * rings["count"]).sum() / whole["count"]
    assert mean == pytest.approx(whole["mean"], abs=0.1)
    assert np.isnan(rings["mean"][0]) and 18 <= rings["distance"][rings["mean"].idxmax()] <= 26
    assert_allclose(rings["count"][6:12], 2 * np.pi * rings["distance"][6:12] * 4 / 64, rtol=0.15)


def test_one_helix_has_only_a_profile():
    found = mm.InterpolatedThickness(wandering(helices=HELIX, n_frames=6)).run()
    with pytest.raises(mm.MembraneError, match=r"no defined direction.*radial_profile"):
        found.average_map(**AROUND)
    line = found.plot_radial_profile(Figure().subplots(), **AROUND).lines[0]
    assert_allclose(line.get_ydata(), found.radial_profile(**AROUND)["mean"])


def test_a_class_of_the_user():
    values = Height(wandering()).run().average_map(**AROUND)
    assert 3.5 < at(values, BUMP) - at(values, -BUMP) < 5


@pytest.mark.parametrize("lazy", [False, True])
def test_from_a_file(thickness, tmp_path, lazy):
    thickness.save(tmp_path / "own.h5")
    saved = mm.load_results(tmp_path / "own.h5", lazy=lazy)["thickness"]
    assert_allclose(saved.average_map(**AROUND), thickness.average_map(**AROUND))
    options = {"value": "density", "species": "DOPC"} | AROUND
    assert_allclose(*(each.radial_profile(**options)["mean"] for each in (saved, thickness)))


def test_a_file_without_the_protein(thickness, tmp_path):
    thickness.save(tmp_path / "own.h5")
    with h5py.File(tmp_path / "own.h5", "r+") as file:
        del file["maps/0/anchors"]
    with pytest.raises(mm.MembraneError, match="earlier release"):
        mm.load_results(tmp_path / "own.h5")["thickness"].average_map(**AROUND)


def test_refusals(thickness):
    for options, words in [
        ({"around": "Z"}, "no protein group 'Z'"),
        ({"value": "density"}, "give around="),
        ({"value": "enrichment"} | AROUND, "give species="),
    ]:
        with pytest.raises(mm.MembraneError, match=words):
            thickness.average_map(**options)
    box = build.CELLS["square"]
    with pytest.raises(mm.MembraneError, match="no protein group to look around"):
        mm.VoronoiAPL(build.universe(build.bilayer(box), box)).run().radial_profile(**AROUND)


def test_proteins_that_drift_together_are_no_body():
    u = wandering(helices=(-20 + 0j, 20 + 0j), n_frames=6)
    parts = {"A": u.atoms[-66:-33], "B": u.atoms[-33:]}
    for ts in u.trajectory:
        step = -6 * ts.frame * np.exp(0.7j * ts.frame)  # toward A
        parts["B"].translate([step.real, step.imag, 0])
    found = mm.InterpolatedThickness(u, protein=parts).run()
    with pytest.raises(mm.MembraneError, match="move against each other"):
        found.average_map(around=["A", "B"])
    with pytest.warns(UserWarning, match="common center"):
        found.radial_profile(**AROUND)


def test_a_vesicle_is_refused():
    rod = build.protein([(100, 100, 130 + 1.5 * step) for step in range(28)])
    u = build.universe(build.vesicle(50, np.full(3, 100.0)) + rod, [200] * 3 + [90] * 3)
    with pytest.raises(mm.MembraneError, match="spans the box"):
        mm.VoronoiAPL(u).run().radial_profile(**AROUND)
