"""Residue numbers and hydrogens do not matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from mdakit_membrane.system.lipids.point_masses import PointMasses
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from mdakit_membrane.system.recognition.residues import Residues
from tests.membranes.systems import load
from tests.support.marks import may_warn
from tests.system.builders import beads, universe
from tests.system.recognition.test_odd_beads import areas_and_order
from tests.system.topologies import rebuilt, renumbered

NUMBERINGS = {
    "shuffled": lambda n, random: random.permutation(n),
    "wrapped": lambda n, random: (np.arange(n) + random.integers(10)) % 10,
    "repeated": lambda n, random: random.integers(2, size=n),
    "all one": lambda n, random: np.ones(n, int),
}


@pytest.mark.parametrize("system", ["raft", "amber", "tutorial-dppc", "spica-peptide"])
def test_residue_numbers_do_not_matter(system, raft):
    u = rebuilt((raft if system == "raft" else load(system)).atoms)
    lipids, expected = find_lipids(u), areas_and_order(u)
    for name, numbering in NUMBERINGS.items():
        other = renumbered(u, numbering(len(u.residues), np.random.default_rng(0)))
        found = find_lipids(other)
        assert found.species == lipids.species, name
        assert_array_equal(found.atom_indices, lipids.atom_indices)
        areas, order, profile = areas_and_order(other)
        assert_array_equal(areas, expected[0])
        assert_array_equal(order, expected[1])
        assert profile.equals(expected[2])


@pytest.mark.parametrize("system", ["dye", "amber"])
@may_warn("neither lipids nor in a group")
def test_hydrogens_do_not_matter(system):
    u = load(system)
    is_heavy = np.array([not name.lstrip("0123456789").startswith("H") for name in u.atoms.names])
    shift = np.random.default_rng(0).uniform(0, 50, 3)
    whole, bare = (rebuilt(atoms, shift=shift) for atoms in (u.atoms, u.atoms[is_heavy]))
    builds = [
        [
            (kind.name, kind.kind, [[kind.atom_names[a] for a in chain] for chain in kind.chains])
            for kind in find_lipids(each).species
        ]
        for each in (whole, bare)
    ]
    assert builds[0] == builds[1]
    (areas, order, profile), (bare_areas, bare_order, bare_profile) = map(
        areas_and_order, (whole, bare)
    )
    assert_allclose(bare_areas, areas, atol=1e-3)
    assert bare_order.mean() == pytest.approx(order.mean(), abs=0.005)
    places = ["species", "part", "position"]
    assert bare_profile[places].equals(profile[places])


@pytest.mark.parametrize(
    ("resname", "pieces"),
    [
        ("ARG", ["GBM AR1 AR2", "GBM AR1 AR2", "GBT AR1 AR2"]),
        ("VAL", ["GBT VAL", "GBM VAL"]),
        ("GLY", ["N CA C O", "N CA C O OXT"]),
        ("ALA", ["N H1 H2 H3 CA CB C O", "N H CA CB C O"]),
        ("SER", ["N CA C O CB CB OG OG"]),  # alternate locations
        ("GLY", ["N N CA CA C C O O"]),
        ("GLY", ["N C C O"]),
        ("PHE", ["BNda SC4 SC4 SC4"]),
        ("LYS", ["BB SC1 SC2"] * 3),
        ("LIP", ["PO4 C1A C2A PO4 C1B C2B"] * 2),
    ],
)
def test_merged_residues_are_cut_apart(resname, pieces):
    residues = Residues(universe([beads(resname, " ".join(pieces))]))
    assert residues.atoms.sizes.tolist() == [len(piece.split()) for piece in pieces]


@may_warn("residence times are NaN")
def test_spica_peptide_has_13_residues():
    contacts = mm.ProteinContacts(load("spica-peptide")).run()
    labels = contacts.results.residues
    sequence = " ".join(label[:3] for label in labels)
    assert sequence == "VAL ARG ARG PHE PRO TRP TRP TRP PRO PHE LEU ARG ARG"
    assert labels[5:8] == ["TRP1", "TRP1(2)", "TRP1(3)"]
    assert len(set(labels)) == 13


@may_warn("residence times are NaN")
@may_warn("do not match the box")
def test_contacts_do_not_depend_on_the_proteins_numbers():
    u = rebuilt(load("fitted").atoms)
    merged = renumbered(u, np.ones(len(u.residues), int))
    assert len(merged.select_atoms("protein").residues) < len(u.select_atoms("protein").residues)
    expected, found = (mm.ProteinContacts(each).run().results for each in (u, merged))
    assert_array_equal(found.occupancy, expected.occupancy)


def test_included_molecules_that_share_a_number_stay_apart():
    u = renumbered(universe([beads("DRG", "A1 A2")] * 3 + [beads("PEG", "EO EO EO")]), [1] * 4)
    found = PointMasses.of_residues(u, u.atoms.ix)
    assert found.names.tolist() == ["DRG", "DRG", "DRG", "PEG"]
    assert found.bounds.tolist() == [0, 2, 4, 6, 9]
