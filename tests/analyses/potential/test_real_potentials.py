"""The potential of real systems, against sums that were made with plain NumPy."""

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest

from mdakit_membrane import ElectrostaticPotential, MembraneError, MembraneWarning
from tests.membranes.systems import DATA, load


@pytest.mark.parametrize(
    ("name", "dipole"), [("aa-peptide", 1.003), ("pcpepg3", 0.684), ("order-ua", 0.566)]
)
def test_the_profile_its_parts_and_the_dipole_potential(name, dipole):
    found = ElectrostaticPotential(load(name), bin_width=0.05).run()
    table, expected = found.to_dataframe(), pd.read_csv(DATA / f"expected/potential_{name}.csv")
    for part in ("total", "lipids", "water"):
        values = np.interp(expected["z"], table["z"], table[part])
        assert values == pytest.approx(expected[f"{part}_V"].to_numpy(), abs=0.005)
    assert found.results.dipole_potential == pytest.approx(dipole, abs=0.003)
    assert ("protein" in table) == (name == "aa-peptide")
    assert "other" not in table
    assert not found.about.is_distrusted


def _first_frame(atoms):
    u = mda.Merge(atoms)
    u.dimensions = atoms.dimensions
    return u


def test_a_fourth_site_counts_as_water():
    u = _first_frame(load("order-ua").atoms)
    usual = ElectrostaticPotential(u).run().results
    water = u.select_atoms("resname SOL").residues
    oxygens, n_atoms = water.atoms[::3], len(u.atoms)
    source = np.insert(np.arange(n_atoms), oxygens.ix + 3, oxygens.ix)
    sites = oxygens.ix + 3 + np.arange(len(oxygens))
    four = mda.Universe.empty(
        len(source), len(u.residues), atom_resindex=u.atoms.resindices[source], trajectory=True
    )
    names, masses, charges = u.atoms.names[source], u.atoms.masses[source], u.atoms.charges[source]
    names[sites], masses[sites], charges[sites - 3] = "MW", 0, 0
    columns = {"names": names, "masses": masses, "charges": charges}
    for name, values in (columns | {"resnames": u.residues.resnames}).items():
        four.add_TopologyAttr(name, values)
    four.add_TopologyAttr("resids", u.residues.resids)
    four.atoms.positions, four.dimensions = u.atoms.positions[source], u.dimensions
    found = ElectrostaticPotential(four).run().results
    assert found.contributions == pytest.approx(usual.contributions, abs=1e-3)


def test_stripped_water_is_refused_and_impossible_charges_are_distrusted():
    atoms = load("order-ua").atoms
    with pytest.raises(MembraneError, match="no water"):
        ElectrostaticPotential(_first_frame(atoms.select_atoms("not resname SOL"))).run()
    atoms.charges = atoms.charges * 18.2223  # Amber's own unit
    with pytest.warns(MembraneWarning, match="another unit"):
        assert ElectrostaticPotential(atoms.universe).run(stop=5).about.is_distrusted
