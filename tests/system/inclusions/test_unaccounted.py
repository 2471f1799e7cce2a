"""Matter in the membrane that is neither a lipid nor in a protein group."""

import numpy as np
import pytest

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.support.commands import unwrapped
from tests.support.small_files import BOX, analyze, stretching_bilayer

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


def test_a_solute_in_the_membrane_is_named_until_it_is_included():
    ring = 2.5 * np.array([[1, 0, 0], [-0.5, 0.87, 0], [-0.5, -0.87, 0]])
    drugs = [("DRG", ["X1", "X2", "X3"], np.add(ring, (16 * n + 8, 40, 68))) for n in range(3)]
    build.universe(build.bilayer(BOX) + drugs, BOX).atoms.write("drug.gro")
    assert "(3 DRG)" in unwrapped(analyze("-s", "drug.gro").stderr)
    outcome = analyze("-s", "drug.gro", "--protein", "auto", "--protein", "resname DRG")
    assert "neither lipids nor in a group" not in unwrapped(outcome.stderr)
    assert mm.load_results("out")["area"].results.protein_areas[0, 0, 0] > 30
