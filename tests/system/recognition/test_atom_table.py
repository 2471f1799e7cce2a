import MDAnalysis as mda
import numpy as np

from mdakit_membrane.system.recognition.atom_table import AtomTable


def test_without_names_an_ion_is_not_taken_for_phosphorus():
    u = mda.Universe.empty(5)
    u.add_TopologyAttr("masses", [30.974, 15.999, 22.99, 24.305, 35.45])
    letters = [name[0] for name in AtomTable(u).names(np.arange(5))]
    assert letters == ["P", "O", "X", "X", "X"]
