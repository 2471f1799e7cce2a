"""Several bilayers in one box are told apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from mdakit_membrane import (
    InterpolatedThickness,
    Leaflets,
    VoronoiAPL,
)
from tests.geometry.shapes import in_box
from tests.membranes import builders as build
from tests.membranes.systems import load


def test_nested_and_touching_vesicles():
    parts = [build.vesicle(r, np.array([x, 0, 0])) for r, x in ((50, 0), (94, 0), (50, 188))]
    u = in_box([molecule for part in parts for molecule in part], [400, 260, 260, 90, 90, 90])
    results = Leaflets(u).run().results
    assert_array_equal(results.membranes[0], np.repeat([0, 1, 2], [len(part) for part in parts]))
    sizes = [round(4 * np.pi * (r + 20 * side) ** 2 / 64) for r in (50, 94, 50) for side in (1, -1)]
    assert_array_equal(results.leaflets[0], np.repeat([1, -1] * 3, sizes))
    assert_allclose(InterpolatedThickness(u).run().results.thickness, 40, atol=0.3)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("stacked-triclinic", [126, 130]),
        ("stacked-close", [180, 180]),
        ("fusion/flat_parallel_membranes", [512, 512]),
    ],
)
def test_real_stacks(name, sizes):
    u = load(name)
    results = Leaflets(u, "name PO4").run().results
    for membrane in (0, 1):
        codes = results.leaflets[results.membranes == membrane]
        assert sorted([np.sum(codes == 1), np.sum(codes == -1)]) == sizes
    if name == "stacked-triclinic":
        assert VoronoiAPL(u).run().results.areas.mean() == approx(67.6, rel=0.02)
        assert InterpolatedThickness(u).run().results.thickness.mean() == approx(44.6, abs=1.5)
