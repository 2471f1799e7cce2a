import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.distances import apply_PBC

from mdakit_membrane.errors import MembraneWarning
from mdakit_membrane.system.recognition.find_lipids import describe_lipids, find_lipids
from tests.membranes.systems import load
from tests.system.builders import atoms, beads, universe

ACYL = "C(O)" + "C" * 13
DIACYL = f"CC(O{ACYL})CO{ACYL}"
CERAMIDE = f"CC(N{ACYL})C(O)" + "C" * 15
CHOLINE = "CN(C)(C)CC"
PHOSPHATE = "OP(O)(O)O"
GLUCOSE = "OCC1C(O)C(O)C(O)C(O1)"
PHYTANYL = "CCC(C)CCCC(C)CCCC(C)CCCC(C)C"
CHOLESTEROL = "OC1CCC2(C)C(C1)CCC1C2CCC2(C)C1CCC2C(C)CCCC(C)C"
PC = CHOLINE + PHOSPHATE + DIACYL
DPPC = "NC3 PO4 GL1 GL2 C1A C2A C3A C4A C1B C2B C3B C4B"


def only_species(system):
    (species,) = find_lipids(system).species
    return species


def site_names(species, model):
    sites = species.key_sites.get(model, ())
    return " ".join("+".join(species.atom_names[atom] for atom in site) for site in sites)


@pytest.mark.parametrize("bonds", [False, True])
@pytest.mark.parametrize(
    ("smiles", "kind", "heads", "chains"),
    [
        (PC, "phospholipid", "P7", [14, 14]),
        (f"{CHOLINE}{PHOSPHATE}CC(O)CO{ACYL}", "single-chain phospholipid", "P7", [14]),
        (f"{PHOSPHATE}CC(O{PHYTANYL})CO{PHYTANYL}", "phospholipid", "P1", [16, 16]),
        (CHOLINE + PHOSPHATE + CERAMIDE, "sphingomyelin", "P7", [14, 16]),
        (f"OC(C{PHOSPHATE}{DIACYL})C{PHOSPHATE}{DIACYL}", "cardiolipin", "P4 P45", [14] * 4),
        (f"{PHOSPHATE}C1C(O)C(O)C(C(O)C1O){PHOSPHATE}{DIACYL}", "phospholipid", "P16", [14, 14]),
        ("O" + CERAMIDE, "ceramide", "O0", [14, 16]),
        (f"OCC(NC(O)C(O){'C' * 14})C(O)C(O){'C' * 14}", "ceramide", "O0", [16, 16]),
        ("O" + DIACYL, "glyceride", "O0", [14, 14]),
        ("O" + ACYL, "fatty acid", "C1", [14]),
        (f"{GLUCOSE}O{CERAMIDE}", "glycolipid", "C9", [14, 16]),
        ("OS(O)(O)O" + "C" * 12, "surfactant", "S1", [12]),
        ("CN(C)(C)" + DIACYL, "lipid", "N1", [14, 14]),
        (CHOLESTEROL, "sterol", "O0", [15]),
    ],
)
def test_atomistic_lipids(smiles, kind, heads, chains, bonds):
    molecule = atoms("XYZ", smiles)
    species = only_species(universe([molecule] * 2, bonds=bonds))
    assert (species.kind, species.coarse_grained) == (kind, False)
    assert site_names(species, "simple") == heads
    assert [len(chain) for chain in species.chains] == chains
    assert species.bonds == tuple(sorted(molecule.bonds))
    assert species.deep_head == (kind in {"sterol", "ceramide", "glyceride", "fatty acid"})


def test_atomistic_key_sites():
    lipid = only_species(universe([atoms("PC", PC)]))
    assert site_names(lipid, "boundary") == "C14 C31"
    assert site_names(lipid, "chain") == site_names(lipid, "max_density") == "C21 C38"
    assert lipid.radii[lipid.head] == 1.8
    assert len(lipid.tails) == 26
    sterol = only_species(universe([atoms("STE", CHOLESTEROL)]))
    assert site_names(sterol, "chain") == "C14+C16+C17+C18+C19"
    assert site_names(sterol, "max_density") == "C10+C11+C12+C13+C14+C16 C14+C16+C17+C18+C19"


@pytest.mark.parametrize(
    ("names", "kind", "simple", "boundary", "chain"),
    [
        (DPPC, "phospholipid", "PO4", "GL1 GL2", "C2A C2B"),
        (DPPC.lower(), "phospholipid", "po4", "gl1 gl2", "c2a c2b"),
        ("NH3 PO4 GL1 GL2 C1A C1B D2A C2B", "phospholipid", "PO4", "GL1 GL2", "D2A C2B"),
        ("NC3 PO4 OH1 AM2 T1A C2A C1B C2B", "sphingomyelin", "PO4", "OH1 AM2", "C2A C2B"),
        ("C1 C2 C3 PO4 P1 GL1 GL2 C1A C2A C1B C2B", "phospholipid", "PO4", "GL1 GL2", "C2A C2B"),
        (
            "GL0 PO41 GL11 GL21 C1A1 C2A1 C1B1 C2B1 PO42 GL12 GL22 C1A2 C2A2 C1B2 C2B2",
            "cardiolipin",
            "PO41 PO42",
            "GL11 GL21 GL12 GL22",
            "C2A1 C2B1 C2A2 C2B2",
        ),
        (
            "GLC PO41 GL11 GL21 C1A1 C2A1 C1B1 C2B1 PO42 GL12 GL22 C1A2 C2A2 C1B2 C2C2 C3B2",
            "cardiolipin",
            "PO41 PO42",
            "GL11 GL21 GL12 GL22",
            "C2A1 C2B1 C2A2 C2C2",
        ),
        ("PO4 GL1 OH1 C1A D2A GL2 OH2 C1B D2B", "phospholipid", "PO4", "GL1 GL2", "D2A D2B"),
        ("DOH GL1 C1A D2A C3A", "glyceride", "DOH", "GL1", "D2A"),
        ("C1 C2 C3 GL1 GL2 C1A C2A C1B C2B", "glycolipid", "GL1", "GL1 GL2", "C2A C2B"),
        ("AM1 AM2 T1A C2A C1B C2B", "ceramide", "AM1", "AM1 AM2", "C2A C2B"),
        ("COO C1A C2A C3A", "fatty acid", "COO", "C1A", "C2A"),
        ("ROH R1 R2 R3 R4 R5 C1 C2", "sterol", "ROH", "ROH", "R5"),
        ("ROH R1 R2 R3 R4 R5 R6 C1 C2", "sterol", "ROH", "ROH", "R3"),
        ("ROH R1 C1", "sterol", "ROH", "ROH", ""),
        ("NC3 PO4 C1 C2 C3", "single-chain phospholipid", "PO4", "C1", "C2"),
        ("PO4 GL1 C1A C2A", "single-chain phospholipid", "PO4", "GL1", "C2A"),
        ("PO4 C1A", "single-chain phospholipid", "PO4", "C1A", ""),
        ("P C1 C2", "single-chain phospholipid", "P", "C1", "C2"),
        ("HEAD TAIL1 TAIL2", "lipid", "HEAD", "TAIL1", "TAIL2"),
        ("HEAD C1 C2", "lipid", "HEAD", "C1", "C2"),
        ("P T1 T2", "single-chain phospholipid", "P", "T1", "T2"),
        ("H T T", "lipid", "H", "T", "T"),
    ],
)
@pytest.mark.parametrize("spacing", [0.0, 1.0, 4.7, 12.0])
def test_bead_lipids_at_any_spacing(names, kind, simple, boundary, chain, spacing):
    species = only_species(universe([beads("XYZ", names, spacing)] * 3, pitch=spacing))
    assert (species.kind, species.coarse_grained) == (kind, True)
    sites = [site_names(species, model) for model in ("simple", "boundary", "chain")]
    assert sites == [simple, boundary, chain]
    assert len(species.heavy) == len(names.split()) == len(species.bonds) + 1


def test_bonds_from_bead_names_are_those_of_the_topology():
    assert only_species(universe([beads("DPPC", DPPC)])) == only_species(load("dppc_gel"))


@pytest.mark.parametrize(
    ("names", "coarse"),
    [("PO4", True), ("ROH", True), ("NC3 PO4", True), ("P", False), ("N P8 C15 C34", False)],
)
def test_lipids_reduced_to_heads(names, coarse):
    lipids = find_lipids(universe([beads("XYZ", names)] * 4))
    assert len(lipids) == 4
    assert (lipids.species[0].chains, lipids.species[0].coarse_grained) == ((), coarse)


def test_a_lone_oxygen_is_a_sterol_only_beside_lone_phosphates():
    oxygen = beads("CHL1", "O3")
    assert find_lipids(universe([beads("POPC", "P"), oxygen])).species[1].is_sterol
    assert len(find_lipids(universe([atoms("PC", PC), oxygen]))) == 1
    assert len(find_lipids(universe([oxygen]))) == 0


def test_other_molecules_are_left_out_in_silence():
    others = [
        beads("SOL", "OW HW1 HW2", 1.0),
        beads("W", "W"),
        beads("CA", "CA"),
        beads("PO4", "PO4"),
        beads("DA", "P"),
        beads("DG", "BB1 BB2 BB3 SC1 SC2 SC3 SC4"),
        beads("LEU", "BB SC1"),
        beads("GLC", "B1 B2 B3"),
        atoms("HPO", PHOSPHATE),
        atoms("GLC", GLUCOSE + "O"),
        atoms("OCT", "OCCCCCCCC"),
        atoms("ATP", "OP(O)(O)OP(O)(O)OP(O)(O)OCC1OC(C(O)C1O)N1CNC2C1NCNC2N"),
        atoms("TES", "OC1CCC2(C)C(C1)CCC1C2CCC2(C)C1CCC2O"),
    ]
    assert len(find_lipids(universe(others))) == 0
    assert find_lipids(universe([*others, atoms("PC", PC)])).resnames.tolist() == ["PC"]


def test_one_warning_counts_the_lipid_like_molecules():
    molecules = [atoms("HEX", "C" * 16)] * 3 + [beads("ODD", "QQ C1A C2A C3A"), beads("A", DPPC)]
    with pytest.warns(MembraneWarning, match="3 HEX, 1 ODD") as caught:
        assert len(find_lipids(universe(molecules))) == 1
    assert len(caught) == 1
    assert "\n" not in str(caught[0].message)


@pytest.mark.parametrize("bonds", [False, True])
def test_residues_are_joined_into_molecules(bonds):
    tail = "C" * 13
    amber = atoms("MY|PC|OL", f"{tail}|C(O)OCC(C{PHOSPHATE}CCN)OC(O)|{tail}CCCC")
    sugars = atoms("GAL|GLC|CER", f"{GLUCOSE}|{GLUCOSE[:-1]})|O{CERAMIDE}")
    molecules = [amber, sugars, atoms("CHL", CHOLESTEROL)] * 3
    system = universe(molecules, bonds=bonds)
    lipids = find_lipids(system)
    assert lipids.resnames.tolist() == ["MY-PC-OL", "GAL-GLC-CER", "CHL"] * 3
    assert lipids.resids[:3].tolist() == [2, 5, 7]
    assert lipids.atoms == system.atoms
    assert [len(chain) for chain in lipids.species[0].chains] == [14, 18]


def test_bead_sugars_are_joined_to_their_lipid():
    glycolipid = beads("GAL|GLC|CER", "A B C|A B C|AM1 AM2 T1A C2A C1B C2B", 3.5)
    lipids = find_lipids(universe([glycolipid] * 4))
    assert lipids.resnames.tolist() == ["GAL-GLC-CER"] * 4
    assert lipids.species[0].kind == "glycolipid"


def test_one_name_for_two_molecules():
    with pytest.warns(MembraneWarning, match="Different lipids share"):
        lipids = find_lipids(universe([beads("LIP", DPPC), beads("LIP", "ROH R1 C1")] * 2))
    assert lipids.per_lipid("kind").tolist() == ["phospholipid", "sterol"] * 2


def test_one_residue_for_all_molecules_and_no_attribute_but_names():
    system = mda.Universe.empty(36, trajectory=True)
    system.add_TopologyAttr("names", DPPC.split() * 3)
    attributes = len(system._topology.attrs)
    assert find_lipids(system).head_atoms.tolist() == [1, 13, 25]
    assert len(system._topology.attrs) == attributes


def test_two_lipids_in_one_residue_are_no_cardiolipin():
    with pytest.warns(MembraneWarning, match="1 LIP"):
        lipids = find_lipids(universe([beads("LIP", f"{DPPC} {DPPC.replace('NC3', 'NH3')}")]))
    assert len(lipids) == 0


def test_atoms_of_a_residue_need_not_be_adjacent():
    system = mda.Universe.empty(4, 2, atom_resindex=[1, 0, 1, 0], trajectory=True)
    system.add_TopologyAttr("names", ["PO4", "PO4", "C1A", "C1A"])
    assert find_lipids(system).atom_indices.tolist() == [0, 2, 1, 3]


def test_masses_and_bonds_suffice():
    molecule = atoms("PC", PC)
    system = mda.Universe.empty(len(molecule.names))
    masses = {"C": 14.027, "N": 14.007, "O": 15.999, "P": 30.974}
    system.add_TopologyAttr("masses", [masses[name[0]] for name in molecule.names])
    system.add_TopologyAttr("bonds", molecule.bonds)
    assert only_species(system).chains == only_species(universe([molecule])).chains


def test_a_distorted_copy_and_partial_bonds_do_no_harm():
    molecule = atoms("PC", PC)
    system = universe([molecule] * 5)
    expected = only_species(system)
    system.residues[0].atoms.positions *= 0.3
    system.residues[3].atoms.positions *= 3
    system.add_TopologyAttr("bonds", molecule.bonds[:20])
    assert only_species(system) == expected


@pytest.mark.parametrize("scale", [0.1, 10])
def test_coordinates_in_another_unit_give_a_warning_and_no_wrong_lipid(scale):
    system = universe([atoms("PC", PC)] * 2)
    system.atoms.positions *= scale
    with pytest.warns(MembraneWarning, match="2 PC"):
        assert len(find_lipids(system)) == 0


def test_description():
    lipids = find_lipids(universe([beads("DPPC", DPPC)] * 2 + [atoms("CHL", CHOLESTEROL)]))
    assert describe_lipids(lipids) == [
        "2 DPPC: phospholipid, coarse-grained, head PO4, chains of 4/4 beads",
        "1 CHL: sterol, atomistic, head O0",
    ]


@pytest.mark.parametrize(
    ("name", "counts", "head", "boundary", "chain"),
    [
        ("m1", {"DPC": 338}, "PO4", "GL1 GL2", "C2A C2B"),
        ("m2", {"DPPC": 828, "DUPC": 540, "CHOL": 576}, "PO4", "GL1 GL2", "C2A C2B"),
        ("m3", {"POPC": 112}, "P8", "C15 C34", "C22 C41"),
        ("yiip", {"POPE": 221, "POPG": 55}, "P", "C21 C31", "C27 C37"),
        ("amber", {"PA-PC-PA": 128}, "P31", "C11 C21", "C17 C17"),
        ("charmm-gel", {"DPP": 128}, "P", "C21 C31", "C27 C37"),
        ("charmm-fluid", {"DPPC": 72}, "P", "C21 C31", "C27 C37"),
        ("slipids-fluid", {"DPPC": 128}, "P", "C21 C31", "C27 C37"),
        ("micelle", {"DPC": 54}, "PO4", "C1", "C2"),
        ("raft", {"CHOL": 76, "DIPC": 136, "DPPC": 114}, "ROH", "ROH", "R5"),
    ],
)
def test_real_systems(name, counts, head, boundary, chain):
    lipids = find_lipids(load(name))
    assert {species.name: len(rows) for species, rows in lipids.by_species()} == counts
    sites = [site_names(lipids.species[0], model) for model in ("simple", "boundary", "chain")]
    assert sites == [head, boundary, chain]


@pytest.mark.parametrize("name", ["amber", "berger", "yiip"])
def test_frame_shift_and_wrapping_do_not_matter(name):
    system = load(name)
    expected = find_lipids(system)
    frame = system.trajectory[-1].frame
    if system.dimensions is None:
        system.dimensions = [90, 90, 90, 70, 80, 60]
    shift = np.random.default_rng(0).uniform(0, 90, 3)
    positions = apply_PBC(system.atoms.positions + shift, system.dimensions)
    system.atoms.positions = positions
    found = find_lipids(system)
    assert found.species == expected.species
    assert found.atoms == expected.atoms
    assert system.trajectory.frame == frame
    assert np.array_equal(system.atoms.positions, positions)
