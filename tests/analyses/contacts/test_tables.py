from types import SimpleNamespace

import numpy as np

from mdakit_membrane.analyses.contacts.tables import fullest_residues


def test_the_fullest_residues_come_first_and_empty_ones_never():
    occupancy = np.array([[0.1, np.nan], [0.0, 0.7], [0.4, 0.0]])
    results = SimpleNamespace(occupancy=occupancy, residues=list("ABC"), species=["x", "y"])
    expected = [(("B", "y"), "0.70"), (("C", "x"), "0.40"), (("A", "x"), "0.10")]
    assert list(fullest_residues(results)["occupancy"].items()) == expected
    assert len(fullest_residues(results, 2)) == 2


def test_residues_that_tie_with_the_last_one_shown_are_counted():
    occupancy = np.array([[0.5], [1.0], [0.999], [1.0], [1.0]])
    results = SimpleNamespace(occupancy=occupancy, residues=list("ABCDE"), species=["x"])
    expected = [(("B", "x"), "1.00"), (("D", "x"), "1.00"), (("and 2 more", ""), "1.00")]
    assert list(fullest_residues(results, 2)["occupancy"].items()) == expected
