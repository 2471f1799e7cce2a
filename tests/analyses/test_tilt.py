import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders as build
from tests.membranes.systems import load


@pytest.mark.parametrize("cell", build.CELLS)
@pytest.mark.parametrize("angle", [0, 25])
def test_a_known_tilt_in_any_cell(cell, angle):
    box, molecules, slant = build.CELLS[cell], [], np.radians(angle)
    for side in (1, -1):
        heads = np.add(build.sheet(box, np.random.default_rng(0)), (0, 0, 50 + side * 19))
        molecules += build.lipids(heads, side * np.array([np.sin(slant), 0, np.cos(slant)]))
    u = build.universe(molecules, box)
    u.atoms.positions = build.wrapped(u.atoms.positions + 43, box)
    for vector, expected in (
        ("director", angle),
        ("headgroup", angle),
        (("NC3", "PO4"), 180 - angle),
    ):
        found = mm.LipidTilt(u, vector=vector).run()
        assert_allclose(found.results.tilt, expected, atol=0.01)
        assert found.results.distribution.sum() * 2 == pytest.approx(1)
        assert abs(found.axes["angle"].values[found.results.counts.argmax()] - expected) <= 1


def test_a_vesicle_uses_the_local_normal():
    u = build.universe(build.vesicle(45, np.zeros(3)), [160, 160, 160, 90, 90, 90])
    assert mm.LipidTilt(u).run().results.tilt.mean() < 1.5


@pytest.mark.parametrize(
    ("system", "select", "vectors", "expected"),
    [
        ("berger", None, [("P8", "N4"), "headgroup"], 77.1),
        ("dppc_fluid", None, [("PO4", "NC3"), "headgroup"], 74.1),
        ("dppc_lo", "resname CHOL", [("C1", "ROH")], 10.2),
    ],
)
def test_real_systems(system, select, vectors, expected):
    for vector in vectors:
        found = mm.LipidTilt(load(system), select, vector=vector).run()
        assert found.summary(())["mean"].item() == pytest.approx(expected, abs=1)


def test_a_species_without_the_vector_is_named(raft):
    with pytest.warns(mm.MembraneWarning, match=r"76 for lipids that lack the vector \(CHOL\)"):
        found = mm.LipidTilt(raft, vector="headgroup").run(stop=1)
    assert (np.isnan(found.results.tilt[0]) == (found.lipids.resnames == "CHOL")).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vector": ("PO4", "NC4")}, "no 'NC4': choose from NC3 PO4.*Did you mean 'NC3'"),
        ({"vector": ("PO4", "ROH")}, "No lipid has both"),
        ({"vector": "head"}, "Did you mean 'headgroup'"),
        ({"vector": ("PO4", "PO4")}, "two different atom names"),
        ({"select": "resname CHOL", "vector": "headgroup"}, "No lipid here has a head group"),
    ],
)
def test_bad_vectors(raft, options, message):
    with pytest.raises(mm.MembraneError, match=message):
        mm.LipidTilt(raft, **options)


@pytest.mark.parametrize(
    ("vector", "name"),
    [("director", "Director"), ("headgroup", "Head group"), (("PO4", "NC3"), "PO4-NC3")],
)
def test_labels_name_the_vector_but_for_those_of_compare(raft, vector, name):
    tilt = mm.LipidTilt(raft, "resname DPPC", vector=vector).run(stop=2)
    assert tilt.plot_histogram(Figure().subplots()).get_xlabel() == f"{name} tilt (deg)"
    assert "tilt" in tilt.to_dataframe()
    tilt.present(page := Presentation("tilt", is_comparison=True))
    assert {quantity for quantity, _ in page.means} == {"Tilt (deg)"}
    assert page.profiles["distribution"].x_label == f"{name} tilt (deg)"
