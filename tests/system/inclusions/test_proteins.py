from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.inclusions.proteins import protein_groups
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes.systems import files, load
from tests.system.builders import Molecule, atoms, beads, peptide, universe


def groups_of(system, protein="auto"):
    groups = protein_groups(system, protein, find_lipids(system))
    return {name: indices.tolist() for name, indices in groups.items()}


def sizes_of(system):
    return {name: len(indices) for name, indices in groups_of(system).items()}


@pytest.fixture
def two_peptides():
    return universe([peptide("ALA XYZ GLY"), peptide("LEU ALA"), beads("LIP", "PO4 C1A C2A")])


def test_chains_are_told_apart_by_their_backbones(two_peptides):
    assert groups_of(two_peptides) == {"protein 1": [*range(12)], "protein 2": [*range(12, 20)]}


def test_chain_ids_name_the_groups(two_peptides):
    two_peptides.add_TopologyAttr("chainIDs", ["A"] * 12 + ["B"] * 8 + ["M"] * 3)
    assert list(groups_of(two_peptides)) == ["A", "B"]


def test_a_missing_loop_does_not_split_a_labeled_chain(two_peptides):
    two_peptides.add_TopologyAttr("chainIDs", ["A"] * 23)
    two_peptides.residues.resids = [1, 2, 3, 20, 21, 22]
    assert sizes_of(two_peptides) == {"A": 20}


def test_a_toy_protein_with_any_spacing_is_one_group():
    system = universe([beads("ALA", "BB")] * 10, pitch=9)
    assert sizes_of(system) == {"protein": 10}


def test_small_molecules_with_protein_names_are_no_protein():
    system = universe(
        [
            beads("CA", "CA"),
            beads("HIS", "OW HW1 HW2", 1.0),
            atoms("ACE", "CC(O)O"),
            atoms("GLU", "OCC1C(O)C(O)C(O)C(O1)O"),
            beads("GLY", "N CA C O OXT", 1.4),
            beads("LYS", "PO4 GL1 C1A C2A"),
        ]
    )
    assert groups_of(system) == {}


def test_caps_and_a_distant_anchor_residue_belong_to_the_chain():
    chain = peptide("GLY ALA ALA")
    capped = Molecule(
        [*chain.resnames, "NH2"],
        [*chain.names, "N"],
        np.vstack([chain.positions, [0, 0, 11.7]]),
        [],
    )
    anchor = beads("MYR", " ".join(f"C{n}" for n in range(1, 15)), 1.5)
    system = universe([capped, *[beads("SOL", "OW")] * 10, anchor])
    system.residues[-1].atoms.positions = anchor.positions - [0, 0, 1.4]
    assert len(find_lipids(system)) == 0
    assert groups_of(system) == {"protein": [*range(13), *range(23, 37)]}


def test_a_lipid_that_the_topology_bonds_to_protein_is_protein():
    system = universe([beads("CYS", "BB SC1"), *[beads("LIP", "GL1 GL2 C1A C2A C1B C2B")] * 2])
    system.add_TopologyAttr("bonds", [(1, 2)])
    assert find_lipids(system).resids.tolist() == [3]
    assert sizes_of(system) == {"protein": 8}


def test_explicit_groups(two_peptides):
    assert groups_of(two_peptides, None) == groups_of(two_peptides, {}) == {}
    assert groups_of(two_peptides, "resid 1") == {"protein": [0, 1, 2, 3]}
    named = {"tip": two_peptides.atoms[[5, 4, 5]], "rest": "resid 5"}
    assert groups_of(two_peptides, named) == {"tip": [4, 5], "rest": [16, 17, 18, 19]}


@pytest.mark.parametrize(
    ("protein", "message"),
    [
        ("resname NONE", "Protein group 'protein'.*matches no atoms"),
        ("", "matches no atoms"),
        ("resid and", "cannot be used"),
        ("chainID A", "cannot be used.*chainIDs"),
        ("all", "shares 3 atoms with the lipids"),
        ({"a": "resid 1 2", "b": "resid 2"}, "'b' shares 4 atoms with group 'a'"),
        (3, "selection string or an AtomGroup"),
        (mda.Universe.empty(2).atoms, "another Universe"),
    ],
)
def test_bad_groups(two_peptides, protein, message):
    with pytest.raises(MembraneError, match=message) as caught:
        groups_of(two_peptides, protein)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "sizes"), [("m3", [304] * 5), ("yiip", [4407] * 2), ("raft", [40] * 4), ("m1", [])]
)
def test_real_systems(name, sizes):
    assert list(sizes_of(load(name)).values()) == sizes


def test_a_bare_gro_gives_the_topologys_chains_in_any_frame():
    topology, trajectory = files("raft")
    bare = mda.Universe(str(Path(topology).with_name("md.gro.gz")), trajectory, to_guess=())
    expected = groups_of(load("raft"))
    assert all(groups_of(bare) == expected for _ in bare.trajectory[::8])
