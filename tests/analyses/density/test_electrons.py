"""Every atom gets its own electrons, however a file names, numbers or strips it."""

from functools import cache

import MDAnalysis as mda
import numpy as np
import pytest

from mdakit_membrane import DensityProfile, MembraneWarning
from mdakit_membrane.analyses.density.electrons import atom_weights, lipid_chemistries
from mdakit_membrane.system.inclusions.classify import other_matter
from mdakit_membrane.system.inclusions.elements import atomic_numbers
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders
from tests.membranes.systems import load
from tests.support.marks import may_warn

SPARSE_WATER = may_warn("the electron density of the solvent is 0.23")
"""The built water lies on a grid that is too wide."""
BOX = [40, 40, 70, 90, 90, 90]
H1, H2, SITE, DRUDE = [0.76, 0.59, 0], [-0.76, 0.59, 0], [0, 0.2, 0], [0.05, 0, 0]
ORIGIN = [0, 0, 0]
WATERS = {
    "three sites": {"OW": ORIGIN, "HW1": H1, "HW2": H2},
    "heavy": {"OW": ORIGIN, "DW1": H1, "DW2": H2},
    "half heavy": {"H1": H1, "O": ORIGIN, "D2": H2},
    "four sites": {"OW": ORIGIN, "HW1": H1, "HW2": H2, "MW": SITE},
    "polarizable": {"OH2": ORIGIN, "DOH2": DRUDE, "OM": SITE, "H1": H1, "H2": H2},
    "stripped": {"OH2": ORIGIN},
    "stripped, four sites": {"O": ORIGIN, "EPW": SITE},
}


def molecule(resname, atoms, at=ORIGIN):
    return resname, list(atoms), np.array(list(atoms.values()), float) + at


def alcohols():
    """A bilayer of united-atom hexadecanol, whose molecules have 138 electrons."""
    steps = np.arange(17)
    zigzag = np.column_stack([0.88 * (steps % 2), 0 * steps, 22 - 1.25 * steps])
    names = ["O1", *(f"C{n}" for n in steps[1:])]
    grid = [(x, y, 35) for x in range(0, 40, 5) for y in range(0, 40, 5)]
    return [("HXD", names, zigzag * [1, 1, up] + at) for up in (1, -1) for at in grid]


def solvated(resname, water, more=()):
    grid = [(x, y, z) for x in range(0, 40, 4) for y in range(0, 40, 4) for z in (0.5, 4, 7, 10)]
    places = grid + [(x, y, 70 - z - 2) for x, y, z in grid[:-1] if z < 9]
    waters = [molecule(resname, water, at) for at in places]
    return builders.universe([*alcohols(), *waters, *more], BOX), len(waters)


def amount(analysis, name):
    density = analysis.results.density[list(analysis.results.groups).index(name)]
    return density.sum() * BOX[0] * BOX[1]


@pytest.mark.parametrize("model", WATERS)
@pytest.mark.parametrize("resname", ["SOL", "TP3"])
@SPARSE_WATER
def test_water_has_ten_electrons_whatever_its_name(resname, model):
    u, count = solvated(resname, WATERS[model])
    assert amount(DensityProfile(u).run(), "water") == pytest.approx(10 * count)


@pytest.mark.parametrize(("model", "mass"), [("heavy", 20.027), ("stripped", 18.015)])
@SPARSE_WATER
def test_the_mass_of_water(model, mass):
    u, count = solvated("SOL", WATERS[model])
    assert amount(DensityProfile(u, kind="mass").run(), "water") == pytest.approx(mass * count)


def test_a_few_waters_of_another_name_are_water_and_their_lookalikes_are_not():
    hydroxide = {"O": ORIGIN, "H": H1}
    sulfane = {"S": ORIGIN, "H1": H1, "H2": H2}
    kinds = {"XTL": WATERS["three sites"], "OH": hydroxide, "H2S": sulfane}
    more = [molecule(*kind, (2, 2 + 8 * n, 2)) for n, kind in enumerate(kinds.items())]
    u, _ = solvated("SOL", WATERS["three sites"], more)
    assert [each.name for each in other_matter(find_lipids(u)).substances] == ["OH", "H2S"]


@SPARSE_WATER
def test_carbons_that_lost_their_hydrogens_are_named():
    ethane = molecule("ETH", {"C1": ORIGIN, "C2": [1.53, 0, 0]}, (2, 2, 2))
    u, _ = solvated("SOL", WATERS["stripped"], [ethane])
    with pytest.warns(MembraneWarning, match="carbons of ETH have no hydrogens"):
        DensityProfile(u).run()
    assert amount(DensityProfile(u, electrons={"ETH C1": 9, "ETH C2": 9}).run(), "ETH") == (
        pytest.approx(18)
    )


FAR, BOND = [9, 0, 0], [1.5, 0, 0]


@pytest.mark.parametrize(
    ("resname", "atoms", "stated", "expected"),
    [
        ("CAL", {"CAL": ORIGIN, "DCAL": DRUDE}, {}, [20, 0]),
        ("CLA", {"CLA": ORIGIN, "DCLA": DRUDE}, {"masses": [35.05, 0.4]}, [17, 0]),
        ("ION", {"SOD": ORIGIN, "CLA": FAR}, {}, [11, 17]),
        ("ION", {"SOD": ORIGIN, "CLA": FAR}, {"elements": ["Na", "Cl"]}, [11, 17]),
        ("ION", {"SOD": ORIGIN, "CLA": FAR}, {"elements": ["S", "C"]}, [11, 17]),
        ("XYZ", {"S1": ORIGIN, "C2": FAR}, {"elements": ["Na", "K"]}, [11, 19]),
        ("XYZ", {"S1": ORIGIN, "X": BOND}, {"masses": [78.96, 15.999]}, [34, 8]),
        ("XYZ", {"CA": ORIGIN, "NE": BOND}, {"elements": ["Ca", "Ne"]}, [6, 7]),
        ("XYZ", {"C1": ORIGIN, "CL1": [1.77, 0, 0]}, {}, [6, 17]),
        ("XYZ", {"C1": ORIGIN, "CL1": BOND}, {}, [6, 6]),
        ("XYZ", {"C1": ORIGIN, "N1": BOND}, {"masses": [14.027, 14.007]}, [6, 7]),
        ("XYZ", {"O1": ORIGIN, "H1": H1}, {"masses": [14.007, 3.0]}, [8, 1]),
        ("XYZ", {"C1": ORIGIN, "D1": H1}, {"masses": [12.011, 2.014]}, [6, 1]),
        ("XYZ", {"CB": ORIGIN, "HB": H1, "MCB1": SITE}, {"masses": [0, 0, 7.5]}, [6, 1, 0]),
    ],
)
def test_what_is_stated_and_the_molecule_outrank_a_first_letter(resname, atoms, stated, expected):
    u = builders.universe([molecule(resname, atoms)], BOX)
    for attribute, values in stated.items():
        u.add_TopologyAttr(attribute, values)
    assert list(atomic_numbers(AtomTable(u), u.atoms.ix)) == expected


@cache
def salted():
    """All-atom lipids, water and ions, and their electron density."""
    atoms = load("order-aa").atoms
    return atoms, DensityProfile(rebuilt(atoms)).run()


def rebuilt(atoms, names=None, residues=None, stated=()):
    """A Universe of these atoms, with their names and only the ``stated`` attributes."""
    _, firsts, residues = np.unique(atoms.resindices if residues is None else residues, True, True)
    u = mda.Universe.empty(len(atoms), len(firsts), atom_resindex=residues, trajectory=True)
    u.add_TopologyAttr("names", atoms.names if names is None else names)
    u.add_TopologyAttr("resnames", atoms.resnames[firsts])
    u.add_TopologyAttr("resids", np.arange(len(firsts)) + 1)
    for attribute in stated:
        u.add_TopologyAttr(attribute, getattr(atoms, attribute))
    u.atoms.positions, u.dimensions = atoms.positions, atoms.dimensions
    return u


def assert_same_density(u, tolerance):
    found, expected = DensityProfile(u).run(), salted()[1]
    assert list(found.results.groups) == list(expected.results.groups)
    sums = [each.results.density.sum(axis=1) for each in (found, expected)]
    assert sums[0] == pytest.approx(sums[1], rel=2e-3)
    differences = found.results.total - expected.results.total
    assert np.abs(differences[1:-1]).max() < tolerance  # the box's face cuts the outermost bins


@pytest.mark.parametrize(("seed", "stated"), [(0, ()), (1, ("masses", "elements"))])
def test_stripping_hydrogens_changes_no_electron_density(seed, stated):
    atoms, random = salted()[0], np.random.default_rng(seed)
    resnames = np.unique(atoms.resnames)
    stripped = resnames if seed == 0 else random.permutation(resnames)[: len(resnames) // 2 + 1]
    is_stripped = (atoms.masses < 2) & np.isin(atoms.resnames, stripped)
    assert_same_density(rebuilt(atoms[~is_stripped], stated=stated), 0.015)


@pytest.mark.parametrize(("seed", "share"), [(0, 1), (1, 0.5)])
def test_deuterium_changes_no_electron_density(seed, share):
    atoms, random = salted()[0], np.random.default_rng(seed)
    chosen = {name for name in np.unique(atoms.names[atoms.masses < 2]) if random.random() < share}
    names = [name.replace("H", "D", 1) if name in chosen else name for name in atoms.names]
    assert_same_density(rebuilt(atoms, names), 1e-9)


@pytest.mark.parametrize(("seed", "stated"), [(0, ()), (1, ("elements",))])
def test_renumbering_ions_changes_no_electron_density(seed, stated):
    atoms, random = salted()[0], np.random.default_rng(seed)
    charmm = {"NA": "SOD", "CL": "CLA"}
    names = [charmm.get(name, name) for name in atoms.names]
    is_ion = np.bincount(atoms.resindices)[atoms.resindices] == 1
    joins_the_last = is_ion & (atoms.names == np.roll(atoms.names, 1))
    joins_the_last &= random.random(len(atoms)) < 0.8
    starts = (np.diff(atoms.resindices, prepend=-1) > 0) & ~joins_the_last
    assert joins_the_last.any()
    assert_same_density(rebuilt(atoms, names, np.cumsum(starts), stated), 1e-9)


@pytest.mark.parametrize("stripped", ["name H*", "name H* and around 1.2 name C*"])
def test_a_protein_keeps_its_electrons_without_its_hydrogens(stripped):
    atoms = load("yiip").atoms
    protein = atoms.select_atoms("protein")
    expected = sum({"H": 1, "C": 6, "N": 7, "O": 8, "S": 16}[name[0]] for name in protein.names)
    u = rebuilt(atoms - protein.select_atoms(stripped))
    lipids = find_lipids(u)
    weights = atom_weights(lipids, lipid_chemistries(lipids), np.empty(0, int), {})
    total = weights.electrons[u.select_atoms("protein").ix].sum()
    assert total == pytest.approx(expected, abs=4)  # two on each of the two chains' first nitrogen
    assert not weights.lacking_hydrogens


def test_berger_without_hydrogens():
    u = rebuilt(load("berger").select_atoms("not name H*"))
    results = DensityProfile(u).run().results
    assert results.total[np.abs(results.z) > 30].mean() == pytest.approx(0.323, rel=0.01)
