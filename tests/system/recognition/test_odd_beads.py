"""A chain keeps a bead of an unusual name, and atoms with the names of beads stay atoms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes.systems import load
from tests.support.marks import may_warn
from tests.system.builders import Molecule, atoms, bead_bilayer, beads, universe
from tests.system.recognition.test_recognition import PC as ATOMS_OF_PC
from tests.system.recognition.test_unusual_lipids import PC
from tests.system.topologies import rebuilt

SN1 = "C1B C2B C3B C4B"


def named(species, places):
    return " ".join(species.atom_names[bead] for bead in places)


def phospholipid(sn2):
    return f"NC3 PO4 GL1 ({sn2}) ~GL2 {SN1}"


@pytest.mark.parametrize("bonds", [False, True])
@pytest.mark.parametrize(
    ("line", "head", "chains"),
    [
        *(
            (phospholipid(sn2), "PO4", [sn2, SN1])
            for sn2 in (
                "C1A PX1 C3A C4A",
                "XX C2A C3A C4A",
                "C1A C2A C3A COO",
                "C1A OH1 P1 C4A",
                "C1A XX C2A C3A",
                "C1C C2A C3A C4A",
                "X1 X2 X3 X4",
            )
        ),
        (phospholipid("C1A PX1 (~PX2) C3A C4A"), "PO4", ["C1A PX1 C3A C4A", SN1]),
        (f"NC3 PO4 GL1 (C1A C2A C3A) ~XX {SN1}", "PO4", ["C1A C2A C3A", SN1]),
        (f"AM1 (T1A OH C3A) ~AM2 {SN1}", "AM1", ["T1A OH C3A", SN1]),
        (f"QQ XX (C1A PX1 C3A) {SN1}", "QQ", ["C1A PX1 C3A", SN1]),
        ("NC3 PO4 C1 XX C3 C4", "PO4", ["C1 XX C3 C4"]),
        ("COO XX C2A C3A YY", "COO", ["XX C2A C3A YY"]),
    ],
)
def test_chains_run_through_beads_of_any_name(line, head, chains, bonds):
    templates = [PC, PC, PC, ("NEW", line)]
    species = find_lipids(bead_bilayer(templates, side=5, bonds=bonds)).species[1]
    assert named(species, [species.head]) == head
    assert [named(species, chain) for chain in species.chains] == chains
    true = find_lipids(bead_bilayer(templates, side=5, bonds=True)).species[1]
    assert species.bonds == true.bonds


@pytest.mark.parametrize("sn2", ["XX C2A C3A C4A", "C1A XX C3A C4A", "C1A C2A C3A XX"])
@pytest.mark.parametrize("seed", range(4))
def test_a_lone_copy_keeps_its_odd_bead(sn2, seed):
    system = bead_bilayer([PC] * 7 + [("NEW", phospholipid(sn2))], side=2, seed=seed)
    species = find_lipids(system).species[1]
    assert [named(species, chain) for chain in species.chains] == [sn2, SN1]


def areas_and_order(u):
    area, order = mm.run_together([mm.VoronoiAPL(u), mm.OrderParameters(u)], stop=1)
    return area.results.areas, order.results.order, order.profile().drop(columns="atoms")


@pytest.mark.parametrize("bonds", [False, True])
@pytest.mark.parametrize("system", ["raft", "spica-peptide"])
def test_renaming_a_bead_of_a_chain_changes_nothing(system, bonds, raft):
    source = raft if system == "raft" else load(system)
    u = rebuilt(source.atoms)
    if bonds:
        u.add_TopologyAttr("bonds", find_bonds(source))
    names, lipids, expected = u.atoms.names, find_lipids(u), areas_and_order(u)
    random = np.random.default_rng(0)
    for _ in range(6):
        u.atoms.names = names
        for species, rows in lipids.by_species():
            if not species.is_sterol:
                bead = random.choice(np.concatenate(species.chains))
                odd = u.atoms[lipids.atoms_at(rows, [bead]).ravel()]
                odd.names = random.choice(["PX1", "OOH", "X", "OH1", "COO"])
        found = find_lipids(u)
        for ours, known in zip(found.species, lipids.species, strict=True):
            assert (ours.chains, ours.bonds) == (known.chains, known.bonds), ours.atom_names
            assert ours.key_sites == known.key_sites
        areas, order, profile = areas_and_order(u)
        assert_array_equal(areas, expected[0])
        assert_allclose(order, expected[1])
        assert profile.equals(expected[2])


def find_bonds(u):
    """Those within the lipids."""
    lipids = find_lipids(u)
    found = lipids.by_species()
    return np.vstack([lipids.atoms_at(rows, bond) for kind, rows in found for bond in kind.bonds])


def test_oxidized():
    order = mm.OrderParameters(load("oxidized"), "resname POBU").run()
    assert np.nanmean(order.results.order) == pytest.approx(0.243, abs=0.005)
    profile = order.profile()
    sn2 = profile[profile["part"] == "sn-2"]
    assert sn2["atoms"].tolist() == ["GL1-C1A", "C1A-PX1", "PX1-C3A", "C3A-C4A"]
    assert sn2["position"].tolist() == [1, 2, 3, 4]
    assert_allclose(sn2["mean"], [0.296, -0.140, 0.361, 0.247], atol=0.005)
    assert profile.loc[profile["part"] == "branch", "atoms"].tolist() == ["PX1-PX2"]


@pytest.mark.parametrize("rings", [["C{}A", "C{}B", "C{}C"], ["C1{}", "C2{}", "C3{}"]])
def test_a_dye_with_the_names_of_beads_is_no_lipid(rings):
    shape = atoms("TPP", "P(C1CCCCC1)(C1CCCCC1)C1CCCCC1")
    names = ["P", *(ring.format(place) for ring in rings for place in range(1, 7))]
    dye = Molecule(shape.resnames, names, shape.positions, [])
    assert find_lipids(universe([atoms("PC", ATOMS_OF_PC), dye])).resnames.tolist() == ["PC"]


def test_a_stray_molecule_with_bead_names_is_named_and_can_be_defined():
    u = universe([atoms("PC", ATOMS_OF_PC)] * 12 + [beads("ODD", "PO4 C1A C2A")])
    with pytest.warns(mm.MembraneWarning, match="1 ODD"):
        assert not find_lipids(u).per_lipid("coarse_grained").any()
    mm.define_lipid(u, "ODD", head="PO4", tails="C1A C2A")
    assert len(find_lipids(u)) == 13


@may_warn("neither lipids nor in a group")
def test_dye():
    u = load("dye")
    sides = mm.Leaflets(u).run().results.leaflets
    assert np.unique(sides, return_counts=True)[1].tolist() == [43, 43]
    density = mm.DensityProfile(u).run()
    assert density.summary()["mean"]["peak_distance"] == pytest.approx(40.7, abs=0.2)
    in_bulk = abs(density.results.z) > 33
    water = density.results.density[list(density.results.groups).index("water")]
    assert water[in_bulk].mean() == pytest.approx(0.335, abs=0.005)
