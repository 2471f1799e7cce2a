"""Parts, numbers and hydrogens, against the names and hydrogens of all-atom models."""

import re

import MDAnalysis as mda
import numpy as np
import pytest

from mdakit_membrane.system.lipids.chemistry import chemistry_of
from mdakit_membrane.system.lipids.numbering import atom_places
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.bond_graph import BondGraph
from tests.membranes import builders, fatty_acids
from tests.membranes.systems import load


def chemistries(u):
    lipids = Selection.resolve(u, None).everything
    return {kind.name: (kind, chemistry_of(lipids, kind)) for kind, _ in lipids.by_species()}


def places_of(molecule, chains):
    """Of a molecule written as in SMILES, with single bonds and no rings. Chains are of C."""
    elements, bonds, branches, last = [], [], [], None
    for letter in molecule:
        if letter == "(":
            branches.append(last)
        elif letter == ")":
            last = branches.pop()
        else:
            if last is not None:
                bonds.append((last, len(elements)))
            last = len(elements)
            elements.append(letter)
    atoms = tuple(range(len(elements)))
    graph, head = BondGraph(atoms, bonds), elements.index("P")
    species = Species(
        "X",
        tuple(elements),
        "lipid",
        False,
        atoms,
        graph.bonds,
        (),
        head,
        False,
        chains,
        (),
        {},
        "",
    )
    places = atom_places(species, graph, elements)
    return [places[atom] for atom in atoms if elements[atom] == "C"]


def chain(name, first, last):
    return [(name, number) for number in range(first, last + 1)]


def test_a_lysolipid_and_its_choline():
    places = places_of("CN(C)(C)CCOP(O)(O)OCC(O)COC(O)CCC", ((16, 18, 19, 20),))
    head = [("head", number) for number in (3, 3, 3, 2, 1)]
    assert places == head + chain("glycerol", 1, 3)[::-1] + chain("sn-1", 1, 4)


def test_a_sphingolipid():
    places = places_of("POCC(NC(O)CCC)C(O)CCC", ((5, 7, 8, 9), (10, 12, 13, 14)))
    assert places == chain("glycerol", 1, 2) + chain("N-acyl", 1, 4) + chain("sphingoid", 3, 6)


def test_a_cardiolipin():
    half = "OPOCC(OCC)COCC"
    places = places_of(f"C(O)(C{half})C{half}", ((9, 10), (13, 14), (22, 23), (26, 27)))
    assert places[:3] == [("head", 2), ("head", 1), ("glycerol", 3)]
    chains = [part for part, number in places if part.startswith("sn") and number == 1]
    assert chains == ["sn-2", "sn-1", "sn-2'", "sn-1'"]


def test_hydrogens_go_with_their_carbon_and_virtual_sites_are_none():
    u = fatty_acids.bilayer(builders.CELLS["square"], True)
    u.select_atoms("name H5A").names = "MW"
    ((kind, found),) = chemistries(u).values()
    place = kind.atom_names.index
    assert found.elements[place("MW")] == ""
    assert found.hydrogens[place("C5")] == (place("H5B"),)
    assert found.positions[place("H9A")] == 9


def test_cholesterol_and_ceramides_have_their_chemical_numbers():
    for kind, found in chemistries(load("skin")).values():
        for name, position in zip(kind.atom_names, found.positions, strict=True):
            if number := re.fullmatch(r"C(\d+)[SF]?", name):
                assert position == int(number[1]), (kind.name, name)


@pytest.mark.parametrize("system", ["skin", "order-aa", "amber"])
def test_removed_hydrogens_are_counted(system):
    u = load(system)
    heavy = u.select_atoms("not name H*")
    bare = mda.Merge(heavy)
    bare.dimensions = u.dimensions
    stripped = chemistries(bare)
    for name, (kind, found) in chemistries(u).items():
        assert not any(found.missing_hydrogens)
        carbons = np.array(stripped[name][1].elements) == "C"
        true = np.array([len(found.hydrogens[atom]) for atom in kind.heavy])
        missing = np.array(stripped[name][1].missing_hydrogens)
        np.testing.assert_array_equal(missing[carbons], true[carbons])


def test_a_bolalipids_chain_counts_from_the_first_glycerol():
    places = places_of("POCC(O)COCCCCOCC(O)COP", ((7, 8, 9, 10),))
    assert places[3:7] == chain("sn-1", 1, 4)
    assert {part for part, _ in places[:3] + places[7:]} == {"glycerol"}
