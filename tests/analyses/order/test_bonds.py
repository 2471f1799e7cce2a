"""A profile lists bonds alone, each in its own part, and a double bond needs more than its length."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane import OrderParameters
from mdakit_membrane.system.lipids.chemistry import chemistry_of
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders, fatty_acids
from tests.membranes.systems import load
from tests.system.builders import bead_bilayer
from tests.system.recognition.test_unusual_lipids import PC
from tests.system.topologies import rebuilt


def pairs_of(order, species):
    return order.profile().query("species == @species")["atoms"].tolist()


def test_pip2():
    pairs = pairs_of(OrderParameters(load("pip2")).run(), "PI45")
    assert "PO4-P4" not in pairs
    assert [pair for pair in pairs if "PO4" in pair] == ["PO4-GL1", "C1-PO4"]
    assert len(pairs) == 11


def test_a_sterol_lists_its_bonds_and_keeps_its_order_without_them():
    u = load("raft")
    stated, bare = (OrderParameters(each).run(stop=1) for each in (u, rebuilt(u.atoms)))
    bonds = u.select_atoms("resname CHOL").residues[0].atoms.bonds
    assert set(pairs_of(stated, "CHOL")) == {"-".join(bond.atoms.names) for bond in bonds}
    assert pairs_of(bare, "CHOL") == ["C1-C2"]
    assert_allclose(bare.results.order, stated.results.order, atol=1e-6)


def test_esters_are_not_joined_to_each_other_without_bonds():
    u = load("spica-peptide")
    stated, bare = (OrderParameters(each).run() for each in (u, rebuilt(u.atoms)))
    assert pairs_of(bare, "DOPC") == pairs_of(stated, "DOPC")


def test_the_two_sides_of_a_missing_bead_are_no_bond():
    u = rebuilt(bead_bilayer([PC], side=5).select_atoms("not name C2A"))
    pairs = pairs_of(OrderParameters(u).run(), "PC")
    assert [pair for pair in pairs if "A" in pair] == ["GL1-C1A", "C3A-C4A"]


@pytest.mark.parametrize("first", ["AM1", "OH1"])
def test_a_bead_sphingolipid_has_no_glycerol(first):
    line = f"NC3 PO4 {first} (T1A C2A C3A) ~AM2 C1B C2B C3B C4B"
    profile = OrderParameters(bead_bilayer([("SM", line)], side=5)).run().profile()
    assert profile.groupby("part")["atoms"].agg(" ".join).to_dict() == {
        "head": "NC3-PO4",
        "backbone": f"PO4-{first} {first}-AM2",
        "sphingoid": f"{first}-T1A T1A-C2A C2A-C3A",
        "N-acyl": "AM2-C1B C1B-C2B C2B-C3B C3B-C4B",
    }


@pytest.mark.parametrize(("angle", "n_hydrogens"), [(112, 2), (122, 1)])
def test_a_short_bond_is_double_only_with_wide_angles(angle, n_hydrogens):
    u = fatty_acids.bilayer(builders.CELLS["square"], False)
    lengths = np.where(np.arange(2, 17) == 9, 1.39, 1.53)  # to C2, C3, ...
    rise, swing = np.sin(np.radians(angle / 2)), np.cos(np.radians(angle / 2))
    steps = lengths[:, None] * [(swing * (-1) ** place, 0, rise) for place in range(15)]
    for residue in u.residues:
        carbons = residue.atoms.select_atoms("name C*")
        sign = np.sign(carbons.positions[1] - carbons.positions[0])
        carbons[1:].positions = carbons.positions[0] + sign * np.cumsum(steps, axis=0)
    lipids = find_lipids(u)
    (kind,) = lipids.species
    missing = chemistry_of(lipids, kind).missing_hydrogens
    found = [missing[kind.atom_names.index(name)] for name in ("C7", "C8", "C9", "C10")]
    assert found == [2, n_hydrogens, n_hydrogens, 2]


def test_tutorial_dppc():
    order = OrderParameters(load("tutorial-dppc")).run()
    assert order.profile().set_index("atoms")["mean"]["C24"] == pytest.approx(-0.176, abs=0.005)
    chemistry = chemistry_of(order.lipids, order.lipids.species[0])
    numbers = {"C": 6, "N": 7, "O": 8, "P": 15}
    assert sum(map(numbers.get, chemistry.elements)) + sum(chemistry.missing_hydrogens) == 406
