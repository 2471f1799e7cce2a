"""Lipids that no list of names covers."""

import MDAnalysis as mda
import numpy as np
import pytest

from mdakit_membrane import InterpolatedThickness, Leaflets, VoronoiAPL
from mdakit_membrane.data.examples import example_files
from mdakit_membrane.errors import MembraneWarning
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes.systems import load
from tests.support.marks import may_warn
from tests.system.builders import atoms, bead_bilayer, beads, rename, universe
from tests.system.recognition.test_recognition import (
    ACYL,
    CHOLESTEROL,
    DIACYL,
    GLUCOSE,
    PHOSPHATE,
    only_species,
    site_names,
)

PC = ("PC", "NC3 PO4 GL1 (C1A C2A C3A C4A) ~GL2 C1B C2B C3B C4B")
TAILS = "(C1A C2A C3A C4A) C1B C2B C3B C4B"
BIPHYTANYL = "CCC(C)CCCC(C)CCCC(C)CCCC(C)CCC(C)CCCC(C)CCCC(C)CCCC(C)CC"


def cardiolipin(first, second):
    return (
        f"GL5 ({first} GL1 (C1A C2A C3A) ~GL2 C1B C2B C3B) "
        f"{second} GL3 (C1C C2C C3C) ~GL4 C1D C2D C3D"
    )


@pytest.mark.parametrize("bonds", [False, True])
@pytest.mark.parametrize(
    ("smiles", "kind", "head", "chains"),
    [
        (f"CN(C)CCCC(O)OC({'C' * 18}){'C' * 18}", "lipid", "N1", [18, 19]),  # MC3
        (f"CN(C)CCC1COC(O1)({'C' * 18}){'C' * 18}", "lipid", "N1", [18, 18]),  # KC2
        (
            f"OCCN(CCCCCC(O)O{'C' * 11})CCCCCCCC(O)OC({'C' * 8}){'C' * 8}",  # SM-102
            "lipid",
            "N3",
            [8, 9, 11],
        ),
        (f"CN(C)(C)CC(O{ACYL})CO{ACYL}", "lipid", "N1", [14, 14]),  # as DOTAP
        ("O" + "C" * 16, "fatty alcohol", "O0", [16]),
        (f"{GLUCOSE}O{'C' * 8}", "glycolipid", "C9", [8]),  # octyl glucoside
        ("ON(C)(C)" + "C" * 12, "surfactant", "N1", [12]),  # LDAO
        (f"OC(O)CN(C)C(O){'C' * 11}", "surfactant", "C1", [12]),  # sarkosyl
        ("OCC" * 6 + "OC1CCC(CC1)C(C)(C)CC(C)(C)C", "surfactant", "O18", [8]),  # Triton
    ],
)
def test_atomistic_amphiphiles(smiles, kind, head, chains, bonds):
    species = only_species(universe([atoms("XYZ", smiles)] * 2, bonds=bonds))
    assert (species.kind, site_names(species, "simple")) == (kind, head)
    assert sorted(map(len, species.chains)) == chains
    assert not species.is_oil and species.far_head is None


@pytest.mark.parametrize(
    ("smiles", "kind"),
    [
        (f"C({'C' * 13})(O)O{DIACYL}", "triglyceride"),
        (f"{'C' * 13}C(O){CHOLESTEROL}", "sterol ester"),
        (f"{'C' * 16}O{ACYL}", "neutral fat"),
    ],
)
def test_neutral_fats_are_oil(smiles, kind):
    species = only_species(universe([atoms("FAT", smiles)], bonds=True))
    assert (species.kind, species.is_oil) == (kind, True)


@pytest.mark.parametrize(
    ("smiles", "elements", "lengths"),
    [
        (f"{PHOSPHATE}{'C' * 30}{PHOSPHATE}", "PP", [30]),
        (f"{PHOSPHATE}CC(CO{BIPHYTANYL}OC1)O{BIPHYTANYL}OC1CO", "PO", [32, 32]),
        (f"{PHOSPHATE}{'C' * 10}C1CCC(C1){'C' * 12}O", "PO", [25]),
    ],
)
def test_atomistic_bolalipids(smiles, elements, lengths):
    species = only_species(universe([atoms("BOL", smiles)], bonds=True))
    ends = species.head, species.far_head
    assert "".join(species.atom_names[atom][0] for atom in ends) == elements
    assert [len(chain) for chain in species.chains] == lengths
    assert species.key_sites["simple"] == ((species.head,),)


@pytest.mark.parametrize("is_bent", [False, True])
def test_a_bead_bolalipid_is_no_cardiolipin(is_bent):
    molecule = beads("BOL", "PO1 GL1 C1A C2A C3A C3C C2C C1C GL3 PO2")
    if is_bent:
        angles = np.linspace(0, np.pi, 10)
        molecule.positions = 13 * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    species = only_species(universe([molecule] * 3))
    assert (species.head, species.far_head, species.chains) == (0, 9, ((2, 3, 4, 5, 6, 7),))


@pytest.mark.parametrize("bonds", [False, True])
@pytest.mark.parametrize(
    ("line", "heads"),
    [
        (cardiolipin("1PO4", "2PO4"), "1PO4 2PO4"),
        (cardiolipin("QA", "QB"), "QA QB"),
        (cardiolipin("PO4", "PO5"), "PO4 PO5"),
        (cardiolipin("PO4", "PO4"), "PO4 PO4"),
        ("TAP GL1 (C1A C2A C3A C4A) ~GL2 C1B C2B C3B C4B", "TAP"),
        (f"N1 CN GLA CX {TAILS}", "N1"),  # MC3
        (f"NP CN GLA ~GLB {TAILS}", "NP"),  # KC2
        ("OH N1 (CA GLA C1A C2A C3A) CB GLB CX (C1B C2B) C1C C2C", "N1"),  # SM-102
        (f"QQ XX {TAILS}", "QQ"),
        ("OH C1 C2 C3 C4", "OH"),
        ("QA QB X1 X2 X3 X4", "QB"),
    ],
)
def test_heads_of_bead_lipids(line, heads, bonds):
    lipids = find_lipids(bead_bilayer([PC, PC, PC, ("NEW", line)], bonds=bonds))
    assert len(lipids) == 128
    assert site_names(lipids.species[1], "simple") == heads
    assert not lipids.species[1].is_oil


@pytest.mark.parametrize("bonds", [False, True])
def test_a_renamed_cardiolipin_keeps_both_heads(bonds):
    system = bead_bilayer([PC, PC, PC, ("CL", cardiolipin("PO41", "PO42"))], bonds=bonds)
    expected = find_lipids(system).species
    for found, known in zip(find_lipids(rename(system)).species, expected, strict=True):
        assert (found.key_sites["simple"], found.chains) == (
            known.key_sites["simple"],
            known.chains,
        )


@pytest.mark.parametrize(
    "line",
    [
        "X1 (Y1) X2 (Y2) X3 (Y3) X4 (Y4) X5 (Y5) X6 (Y6)",  # a peptide, or polystyrene
        " ".join(f"X{number}" for number in range(40)),  # a polymer
    ],
)
@may_warn("chains were not recognized")
def test_other_things_in_a_membrane_are_no_lipids(line):
    lipids = find_lipids(bead_bilayer([PC] * 15 + [("ODD", line)], bonds=True))
    assert set(lipids.resnames) == {"PC"}


def test_a_lone_unknown_lipid_is_named_with_what_that_does():
    system = bead_bilayer([PC] * 127 + [("ODD", "QQ X1 X2 X3 X4")])
    with pytest.warns(MembraneWarning, match="1 ODD.*too large"):
        assert len(find_lipids(system)) == 127


@pytest.mark.parametrize("name", ["raft", "gel", "fluid", "assembly"])
def test_renamed_examples_keep_their_heads_and_chains(name):
    system = mda.Universe(*example_files(name))
    expected = find_lipids(system)
    found = find_lipids(rename(system))
    assert np.array_equal(found.head_atoms, expected.head_atoms)
    assert [kind.chains for kind in found.species] == [kind.chains for kind in expected.species]
    assert np.array_equal(found.per_lipid("is_sterol"), expected.per_lipid("is_sterol"))


@pytest.mark.parametrize(
    "name", ["raft", "micelle", "ecoli", "dotap", "bolalipids", "channel", "dry_stack"]
)
def test_renamed_real_systems_keep_their_heads(name):
    system = load(name)
    expected = find_lipids(system).head_atoms
    assert np.array_equal(find_lipids(rename(system)).head_atoms, expected)


def test_renamed_undulating_keeps_its_leaflets_and_thickness():
    named, renamed = load("undulating"), rename(load("undulating"))
    leaflets = [Leaflets(each).run(stop=1).results.leaflets for each in (named, renamed)]
    assert np.array_equal(*leaflets)
    thickness = [
        InterpolatedThickness(each).run(stop=1).results.thickness for each in (named, renamed)
    ]
    assert np.nanmean(thickness[1]) == pytest.approx(np.nanmean(thickness[0]), abs=5)


def areas_of(name):
    analysis = VoronoiAPL(load(name)).run(stop=1)
    return analysis.lipids, analysis.results.areas[0]


def test_ecoli():
    lipids, areas = areas_of("ecoli")
    is_cardiolipin = lipids.per_lipid("kind") == "cardiolipin"
    assert is_cardiolipin.sum() == 18
    assert areas[is_cardiolipin].mean() == pytest.approx(103.7, rel=0.04)
    assert areas[~is_cardiolipin].mean() == pytest.approx(62.7, rel=0.04)
    leaflets = Leaflets(load("ecoli")).run(stop=1).results.leaflets
    assert np.unique(leaflets, return_counts=True)[1].tolist() == [193, 193]


def test_dotap():
    lipids, areas = areas_of("dotap")
    is_dotap = lipids.resnames == "DOTAP"
    assert set(lipids.universe.atoms[lipids.head_atoms[is_dotap]].names) == {"TAP"}
    assert np.nanmean(areas[is_dotap]) == pytest.approx(40.3, rel=0.04)


def test_fatty_alcohol():
    lipids, areas = areas_of("edited/fatty_alcohol")
    assert len(lipids) == 256
    assert areas.mean() == pytest.approx(31.6, rel=0.04)


def test_skin_and_droplet():
    assert len(find_lipids(load("skin"))) == 120
    droplet = find_lipids(load("droplet"))
    assert droplet.resnames[droplet.per_lipid("is_oil")].tolist() == ["TO"] * 204


@may_warn("chains were not recognized")
def test_chains_that_are_grafted_to_something_are_no_lipids():
    system = bead_bilayer([PC, PC, PC, ("LIG", "QA QB X1 X2 X3 X4")])
    gold = universe([beads("AU", "AU")] * 32)
    gold.atoms.positions = system.select_atoms("name X4").positions + np.array([2.4, 0, 0])
    coated = mda.Merge(system.atoms, gold.atoms)
    coated.dimensions = system.dimensions
    assert set(find_lipids(coated).resnames) == {"PC"}
