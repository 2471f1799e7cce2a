import numpy as np
import pytest

import mdakit_membrane as mm
from tests.support.small_files import stretching_bilayer

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


@pytest.mark.parametrize(("first_id", "first_head"), [(501, 502), (0, 2)])
def test_key_atoms_have_the_files_numbers(membrane, first_id, first_head):
    """MDAnalysis counts the atoms of a .tpr or .psf from 0, and the engine from 1."""
    membrane.add_TopologyAttr("ids", first_id + membrane.atoms.ix)
    mm.VoronoiAPL(membrane).run(stop=1).save_key_atoms("a.txt")
    assert sorted(np.loadtxt("a.txt", usecols=0)) == list(first_head + 12 * np.arange(200))
