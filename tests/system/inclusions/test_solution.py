"""The water, ions and solutes around a membrane."""

import numpy as np
import pytest

from mdakit_membrane.system.inclusions.solution import solution_around
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders, systems
from tests.membranes.hydrated import WATER, atomic_bilayer, copies, singles
from tests.support.marks import passing_over, thorough

BOX = [40, 40, 100, 90, 90, 90]
_GRID = np.mgrid[0:40:5, 0:40:5, 0:3].reshape(3, -1).T
PLACES = np.column_stack([_GRID[:, :2], np.array([24.0, 76.0, 81.0])[_GRID[:, 2]]])
"""192, of which two layers wet the heads."""
FAR = np.array([[x, y, 92.0] for x in range(0, 40, 8) for y in range(0, 40, 8)])
MODELS = {
    "3 sites": WATER,
    "4 sites": WATER | {"MW": (0, 0.15, 0)},
    "5 sites": WATER | {"LP1": (0, -0.4, 0.57), "LP2": (0, -0.4, -0.57)},
    "Drude": {"OH2": (0, 0, 0), "DOH2": (0.05, 0, 0), "OM": (0, 0.24, 0)}
    | {"H1": WATER["HW1"], "H2": WATER["HW2"]},
    "oxygen last": dict(reversed(WATER.items())),
}


def system(*others, beads=False):
    lipids = builders.bilayer(BOX) if beads else atomic_bilayer(BOX)
    return builders.universe(sum(others, lipids), BOX)


def solution_of(u):
    return solution_around(find_lipids(u))


def ions_of(u):
    ions = solution_of(u).ions
    return {kind: (len(own.atoms), own.element, own.charge) for kind, own in ions.items()}


@pytest.mark.parametrize("name", ["SOL", "XYZ"])
@pytest.mark.parametrize("model", MODELS)
def test_water_of_any_model_under_any_name(model, name):
    u = system(copies(name, MODELS[model], PLACES))
    found, water = solution_of(u), u.select_atoms(f"resname {name}")
    assert found.waters.tolist() == water.select_atoms("name OW OH2").ix.tolist()
    assert found.hydrogens.ravel().tolist() == water.select_atoms("name H*").ix.tolist()
    assert found.water_atoms.tolist() == water.ix.tolist()
    assert (found.molecules_per_water, found.ions, found.solutes) == (1, {}, {})


def test_a_charged_oxygen_whose_hydrogens_were_stripped_is_water():
    u = system(singles("SOL", PLACES, "OW"))
    u.add_TopologyAttr("charges", np.where(u.atoms.names == "OW", -0.834, 0))
    found = solution_of(u)
    assert (len(found.waters), found.hydrogens.shape, found.ions) == (192, (192, 0), {})


def test_polarizable_martini_water_counts_by_its_center():
    u = system(
        copies("PW", {"W": (0, 0, 0), "WP": (1.4, 0, 0), "WM": (0, 1.4, 0)}, PLACES), beads=True
    )
    found = solution_of(u)
    assert found.waters.tolist() == u.select_atoms("name W").ix.tolist()
    assert (len(found.water_atoms), found.molecules_per_water) == (3 * 192, 4)


def test_the_size_of_an_unnamed_bead_follows_from_its_mass():
    u = system(singles("XYZ", PLACES), beads=True)
    assert len(solution_of(u).waters) == 192 and np.isnan(solution_of(u).molecules_per_water)
    u = system(singles("XYZ", PLACES), beads=True)
    u.add_TopologyAttr("masses", np.full(len(u.atoms), 54.05))
    assert solution_of(u).molecules_per_water == 3


@pytest.mark.parametrize("beads", [False, True])
@pytest.mark.parametrize("n_sodium", [2, 13])
@pytest.mark.parametrize("in_one_residue", [False, True])
def test_ions_named_ion_go_by_their_atoms(beads, n_sodium, in_one_residue):
    names = ["NA"] * n_sodium + ["CL"] * (n_sodium - 1)
    ions = [("ION", [name], place[None]) for name, place in zip(names, FAR, strict=False)]
    if in_one_residue:
        ions = [("ION", names, FAR[: len(names)])]
    water = singles("W", PLACES) if beads else copies("SOL", WATER, PLACES)
    u = system(water, ions, beads=beads)
    assert ions_of(u) == {"NA": (n_sodium, "Na", 1), "CL": (n_sodium - 1, "Cl", -1)}


def test_molecules_whose_residue_numbers_repeat_are_told_apart():
    waters = np.vstack([each[2] for each in copies("SOL", WATER, PLACES)])
    u = system([("SOL", list(WATER) * 192, waters), ("SOD", ["SOD"] * 25, FAR)])
    assert solution_of(u).hydrogens.shape == (192, 2)
    assert ions_of(u) == {"SOD": (25, "Na", 1)}


@pytest.mark.parametrize(
    ("name", "element"),
    [("K+", "K"), ("CAL", "Ca"), ("RUB", "Rb"), ("Cs", "Cs"), ("MG", "Mg"), ("ZN2", "Zn"),
     ("LIT", "Li"), ("F", "F"), ("BR", "Br"), ("IOD", "I"), ("BAR", "Ba"), ("ION", "")],
)  # fmt: skip
def test_the_element_of_an_ion(name, element):
    u = system(copies("SOL", WATER, PLACES), singles(name, FAR[:3]))
    assert ions_of(u)[name][:2] == (3, element)


def test_an_ion_with_a_drude_particle_or_dummy_atoms_is_one_ion():
    corners = {f"D{n}": 0.9 * each for n, each in enumerate([*np.eye(3), *-np.eye(3)])}
    u = system(
        copies("SOD", {"SOD": (0, 0, 0), "DSOD": (0.05, 0, 0)}, FAR[:3]),
        copies("ZNM", {"ZND": (0, 0, 0)} | corners, FAR[3:5]),
    )
    assert ions_of(u) == {"SOD": (3, "Na", 1), "ZNM": (2, "Zn", 2)}


def test_solutes_are_no_ions_whatever_their_name():
    methanol = {"C": (0, 0, 0), "O": (1.43, 0, 0), "H": (1.75, 0.9, 0)}
    u = system(
        copies("SOL", WATER, PLACES),
        copies("MOH", methanol, FAR[:4]),
        copies("CLA", methanol, FAR[4:6]),
    )
    found = solution_of(u)
    assert {name: each.shape for name, each in found.solutes.items()} == {
        "MOH": (4, 3),
        "CLA": (2, 3),
    }
    assert not found.ions and len(found.waters) == 192


def test_types_without_names():
    u = system(copies("SOL", WATER, PLACES), singles("K", FAR[:3]), singles("CL", FAR[3:5]))
    masses = {"O": 15.999, "H": 1.008, "P": 30.974, "C": 14.027, "K": 39.098, "CL": 35.453}
    symbols = [name if name in masses else name[0] for name in u.atoms.names]
    u.add_TopologyAttr("masses", [masses[each] for each in symbols])
    u.add_TopologyAttr("types", [str(list(masses).index(each) + 1) for each in symbols])
    u.del_TopologyAttr("names")
    u.del_TopologyAttr("resnames")
    assert solution_of(u).hydrogens.shape == (192, 2)
    assert ions_of(u) == {"K": (3, "K", 1), "Cl": (2, "Cl", -1)}


@pytest.mark.parametrize("beads", [False, True])
def test_a_dry_file(beads):
    found = solution_of(system(beads=beads))
    assert found.is_empty and found.hydrogens.shape == (0, 0)


@pytest.mark.parametrize(
    ("name", "n_waters", "ions"),
    [
        ("spica-peptide", 2134, {"CLA": 4}),
        *thorough(
            ("droplet", 7941, {}),
            ("nanoparticle", 13672, {"NA+": 151, "CL-": 151}),
            ("open-sheet", 0, {}),
            ("dotap", 9579, {"CL": 64}),
            ("yiip", 0, {"ZNM": 8}),
        ),
    ],
)
def test_real_systems(name, n_waters, ions):
    with passing_over(""):
        lipids = find_lipids(systems.load(name))
    found = solution_around(lipids)
    assert len(found.waters) == n_waters and not found.solutes
    assert {kind: len(own.atoms) for kind, own in found.ions.items()} == ions
