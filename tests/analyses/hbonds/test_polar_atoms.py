"""Donors and acceptors, told from the structure alone."""

import numpy as np
import pytest

from mdakit_membrane import HydrogenBonds
from mdakit_membrane.analyses.hbonds.polar_atoms import bonds_by_distance, elements_of, polar_atoms
from mdakit_membrane.system.recognition.atom_table import AtomTable
from tests.membranes import builders
from tests.membranes.systems import load
from tests.support.marks import may_warn, thorough

CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def tetrahedral(*names):
    lengths = [1.01 if name[0] == "H" else 1.47 for name in names]
    return {"N": np.zeros(3)} | dict(
        zip(names, CORNERS[: len(names)] * np.c_[lengths], strict=True)
    )


def flat(**places):
    return {name: np.array([*place, 0.0]) for name, place in places.items()}


MOLECULES = {
    "amine": (tetrahedral("C1", "H1", "H2"), {"N": "both"}),
    "tertiary amine": (tetrahedral("C1", "C2", "C3"), {"N": "acceptor"}),
    "protonated amine": (tetrahedral("C1", "H1", "H2", "H3"), {"N": "donor"}),
    "protonated tertiary amine": (tetrahedral("C1", "C2", "C3", "H1"), {"N": "donor"}),
    "choline": (tetrahedral("C1", "C2", "C3", "C4"), {}),
    "amine on a united CH": (
        tetrahedral("C1", "H1", "H2")
        | {"C2": 1.47 * CORNERS[0] - 1.53 * CORNERS[1], "C3": 1.47 * CORNERS[0] - 1.53 * CORNERS[2]},
        {"N": "both"},
    ),
    "amide, stretched": (
        flat(N=(1.43, 0), C=(0, 0), O=(-0.6, 1.07), C1=(-0.75, -1.3), H=(1.93, -0.87), C2=(2.15, 1.26)),
        {"N": "donor", "O": "acceptor"},
    ),
    "tertiary amide": (
        flat(N=(1.34, 0), C=(0, 0), O=(-0.6, 1.07), C1=(-0.75, -1.3), C3=(2.07, -1.26), C2=(2.07, 1.26)),
        {"O": "acceptor"},
    ),
    "imidazole of united atoms": (
        flat(N1=(0, 1.15), H1=(0, 2.16), C2=(1.09, 0.36), N3=(0.68, -0.93))
        | flat(C4=(-0.68, -0.93), C5=(-1.09, 0.36)),
        {"N1": "donor", "N3": "acceptor"},
    ),
    "ester and hydroxyl": (
        flat(C=(0, 0), O1=(-0.6, 1.07), O2=(1.35, 0), C1=(2.1, 1.2), O3=(3.5, 1.0), H3=(3.9, 1.9)),
        {"O1": "acceptor", "O2": "acceptor", "O3": "both"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", MOLECULES)
def test_small_molecules_that_the_box_splits(name):
    places, expected = MOLECULES[name]
    box = [20, 20, 20, 80, 70, 60]
    points = builders.wrapped(np.array(list(places.values())), box)
    table = AtomTable(builders.universe([("MOL", list(places), points)], box))
    atoms = np.arange(len(places))
    elements = elements_of(table, atoms)
    found = polar_atoms(table, atoms[None], elements, bonds_by_distance(table, atoms, elements))
    assert {list(places)[each.atom]: each.role for each in found} == expected


@may_warn("no dt information", "waters for each lipid")
@pytest.mark.parametrize(
    ("name", "nitrogens"),
    [("berger", {}), *thorough(("skin", {"NP24": "donor", "AP24": "donor"}), ("amber", {}))],
)
def test_real_lipids_with_no_bonds_in_their_files(name, nitrogens):
    found = HydrogenBonds(load(name)).run(stop=1)
    atoms = found.by_atom().drop_duplicates(["species", "atom"])
    own = atoms[atoms["atom"].str.startswith("N")]
    assert dict(zip(own["species"], own["role"], strict=True)) == nitrogens
    for species in found.lipids.species:
        n_oxygens = sum(atom.startswith("O") for atom in species.atom_names)
        assert (atoms["species"] == species.name).sum() == n_oxygens + (species.name in nitrogens)


@pytest.mark.thorough
def test_of_a_real_proteins_nitrogens_only_histidines_bare_one_accepts():
    protein = load("yiip").select_atoms("protein")
    table = AtomTable(protein.universe)
    elements = elements_of(table, protein.ix)
    graph = bonds_by_distance(table, protein.ix, elements)
    found = polar_atoms(table, protein.ix[None], elements, graph)
    accepting = protein[[each.atom for each in found if each.accepts]]
    assert not protein.select_atoms("resname HIS and name HD1")
    assert accepting == protein.select_atoms("name O* or (resname HIS and name ND1)")
