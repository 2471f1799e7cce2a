import numpy as np
import pandas as pd
import pytest

from mdakit_membrane.analyses.contacts.tables import add_sites, fullest_residues, residence_texts
from mdakit_membrane.output.presentation import Presentation


def rows(occupancy, **columns):
    times = {"residence_time": 2518.0, "low": 1840.0, "high": 3540.0, "reliable": True}
    usual = {"residue": range(len(occupancy)), "species": "x", "occupancy": occupancy}
    return pd.DataFrame(usual | times | columns)


def test_the_fullest_residues_come_first_and_empty_ones_never():
    table = fullest_residues(rows([0.1, np.nan, 0.0, 0.7, 0.001]), "ABCDE")
    expected = [(("D", "x"), "0.70"), (("A", "x"), "0.10"), (("E", "x"), "< 0.01")]
    assert list(table["occupancy"].items()) == expected


def test_residues_that_tie_with_the_tenth_are_all_shown():
    table = fullest_residues(rows([0.5] + [1.0] * 12), "ABCDEFGHIJKLM")
    assert "".join(table.index.get_level_values("residue")) == "BCDEFGHIJKLM"


def test_a_time_has_the_digits_of_its_interval_and_a_mark_if_it_is_not_reliable():
    table = rows(
        [1, 1, 1, 1], residence_time=[2518, 2518, np.nan, np.nan], low=[1840, 1840, 123e3, np.nan],
        reliable=[True, False, False, False],
    )  # fmt: skip
    expected = ["2.52 (1.84 to 3.54)", "2.52 (1.84 to 3.54)*", "> 120*", ""]
    assert residence_texts(table, 1e-3) == expected


@pytest.mark.parametrize(("n_sites", "n_best"), [(13, 13), (40, 10)])
def test_every_site_is_listed_with_all_its_residues_and_the_best_are_a_finding(n_sites, n_best):
    residues = ", ".join(f"A:LEU{number}" for number in range(20))
    sites = rows(np.linspace(1, 0.1, n_sites), residues=residues, reliable=False)
    add_sites(page := Presentation("contacts"), sites)
    texts = pd.concat(page.tables.values())
    assert texts.index.tolist() == list(map(str, range(n_sites)))
    assert (texts["residues"].str.count("LEU") == 20).all()
    assert texts["occupancy"].str.endswith("*").all()
    assert [len(page.tables[title]) for title in page.findings] == [n_best]
