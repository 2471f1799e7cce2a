import numpy as np
import pytest

from mdakit_membrane.analyses.contacts.binding_sites import find_sites
from mdakit_membrane.analyses.contacts.plots import plot_sequence

EVENT = [("residue", int), ("lipid", int), ("first", int), ("last", int)]


def held(residues, lipid, first, last):
    return [(residue, lipid, first, last) for residue in residues]


@pytest.mark.parametrize("seed", range(5))
def test_two_sites_are_found_among_stray_contacts(seed):
    rng = np.random.default_rng(seed)
    strays = [
        (rng.integers(20), 10 + n, row, row) for n, row in enumerate(rng.integers(100, size=40))
    ]
    events = held([2, 3, 9], 0, 0, 59) + held([2, 3, 9], 1, 70, 99) + held([5, 6, 7, 15], 0, 60, 99)
    first, second = find_sites(rng.permutation(np.array(events + strays, EVENT)), 100)
    assert (first.residues.tolist(), first.occupancy) == ([2, 3, 9], 0.9)
    assert first.visits.tolist() == [(0, 0, 59), (1, 70, 99)]
    assert (second.residues.tolist(), second.occupancy) == ([5, 6, 7, 15], 0.4)
    assert (second.lipid, second.row >= 60) == (0, True)


def test_residues_that_hold_different_lipids_are_no_site():
    events = np.array([(residue, residue, 0, 9) for residue in range(6)], EVENT)
    assert find_sites(events, 10) == find_sites(events[:0], 10) == []


def test_copies_are_pooled():
    events = np.array(held([0, 1, 2], 4, 0, 9) + held([10, 11, 12], 5, 0, 1), EVENT)
    copy_of, place_of = np.divmod(np.arange(15), 5)
    (site,) = find_sites(events, 10, copy_of, place_of)
    assert (site.residues.tolist(), len(site.visits)) == ([0, 1, 2], 2)
    assert site.occupancy == pytest.approx((1 + 0 + 0.2) / 3)


def test_the_sequence_plot_shows_the_residues_own_numbers():
    ax = plot_sequence(
        None, np.repeat(["A", "B"], 3), np.tile([101, 102, 107], 2), {"X": np.ones(6)}, "y"
    )
    assert [ax.xaxis.get_major_formatter()(place) for place in (0, 2, 3)] == ["101", "107", "101"]


def test_a_species_keeps_its_color_when_it_is_drawn_alone():
    residues, values = (np.repeat("A", 3), np.arange(3)), {"X": np.ones(3), "Y": np.ones(3)}
    both = plot_sequence(None, *residues, values, "y", ["X", "Y"])
    alone = plot_sequence(None, *residues, {"Y": values["Y"]}, "y", ["X", "Y"])
    assert alone.patches[0].get_facecolor() == both.patches[1].get_edgecolor()
    assert alone.patches[0].get_facecolor() != both.patches[0].get_edgecolor()
