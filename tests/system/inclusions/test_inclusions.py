"""Matter that is no lipid: bead proteins, large inclusions, supports and small solutes."""

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.commands.inspect import inspect
from mdakit_membrane.commands.request import Request
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.input_checks import left_out
from mdakit_membrane.system.inclusions.proteins import inclusion_names, protein_groups
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.membranes import builders as build
from tests.membranes.systems import files, load
from tests.support.marks import may_warn, thorough

pytestmark = may_warn("chains were not recognized")

BOX = [96, 96, 140, 90, 90, 90]
CENTER = np.array([48.0, 48.0, 50.0])
NO_ATOMS = np.zeros(0, int)


def membrane(hole=0.0):
    return build.bilayer(BOX, keep=lambda at: np.hypot(*(at - CENTER)[:, :2].T) > hole)


def grid(spacing, low, high):
    edges = [np.arange(a, b, spacing) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1).reshape(-1, 3)


def singles(resname, name, points):
    return [(resname, [name], point[None]) for point in points]


def water(resname="W", edge=96):
    points = grid(4.8, (0, 0, 76), (edge, edge, 164))
    return singles(resname, resname, points + np.random.default_rng(0).normal(0, 0.4, points.shape))


def ball(radius=23.0, spacing=4.0):
    points = grid(spacing, [-radius] * 3, [radius] * 3)
    return np.random.default_rng(0).permutation(points[np.linalg.norm(points, axis=1) < radius])


def helix(n, radius, rise, turn):
    angles = np.radians(turn) * np.arange(n)
    heights = rise * (np.arange(n) - n / 2)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), heights])


def tube():
    return helix(240, 9.0, 0.24, 30.0) + CENTER


def chain(resnames, beads, backbone):
    """Each residue's further beads point away from the axis."""
    outward = (backbone - backbone.mean(axis=0)) * (1, 1, 0)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    return [
        (name, beads[name], start + 2.8 * np.arange(len(beads[name]))[:, None] * step)
        for name, start, step in zip(resnames, backbone, outward, strict=True)
    ]


def drugs(height=62.0):
    ring = np.array([[0, 0, 0], [2.5, 0, 0], [1.2, 0, 2.2], [1.2, 0, 7.0]])
    places = [(12, 12), (28, 76), (76, 20), (80, 80), (12, 48)]
    return [("DRG", ["D1", "D2", "D3", "D4"], ring + np.array([x, y, height])) for x, y in places]


def groups_of(u, protein="auto"):
    groups = protein_groups(u, protein, find_lipids(u))
    return {name: atoms.tolist() for name, atoms in groups.items()}


def notices(u, protein="auto"):
    grouped = np.concatenate([NO_ATOMS, *groups_of(u, protein).values()])
    return left_out(u.trajectory, np.arange(len(u.trajectory)), find_lipids(u), grouped)


def inspected(u, folder, **options):
    u.atoms.write(folder / "a.gro")
    lines = []
    inspect(Request(folder / "a.gro", **options), lines.append)
    return "\n".join(lines)


def n_atoms(molecules):
    return sum(len(names) for _, names, _ in molecules)


THINGS = {
    "solid of one-atom residues": lambda: singles("NP", "AU", ball() + CENTER),
    "one residue of like atoms": lambda: [("NP", ["C"] * 240, tube())],
    "one residue of numbered atoms": lambda: [("NP", [f"X{n}" for n in range(240)], tube())],
    "rings": lambda: [("NP", [f"X{n}" for n in range(12)], at) for at in np.split(tube(), 20)],
    "graphene flake": lambda: singles("NP", "CA", grid(1.5, (36, 48, 24), (60, 49, 76))),
    "flake of unit cells": lambda: [
        ("NP", ["G1", "G2"], corner + np.array([[0, 0, 0], [1.5, 0, 1.0]]))
        for corner in grid(3.0, (36, 48, 24), (60, 49, 76))
    ],
    "one-bead polymer": lambda: singles("NP", "EO", helix(90, 6, 0.6, 32) + CENTER),
    "polymer": lambda: chain(["NP"] * 40, {"NP": ["B", "S1", "S2"]}, helix(40, 4, 1.3, 45) + CENTER),
    "nucleic acid": lambda: chain(
        ["NP", "DA", "NP", "DT"] * 5,
        {"NP": ["BB1", "BB2", "SC1"], "DA": ["BB1", "BB2", "SC1", "SC2"], "DT": ["BB1", "SC1"]},
        helix(20, 6, 3.0, 36) + CENTER,
    ),
    "coated particle": lambda: [
        *singles("NP", "AU", ball(21.0, 3.0) + CENTER),
        *[
            ("LIG", ["L1", "L2"], CENTER + np.outer([23.0, 27.0], way))
            for way in build.sphere_points(12.0, np.random.default_rng(0))
        ],
    ],
}  # fmt: skip


@pytest.mark.parametrize("thing", THINGS)
@pytest.mark.parametrize("has_bonds", [False, True])
@pytest.mark.parametrize("height", [0, 70], ids=["inside", "in the solvent"])
def test_a_large_thing_is_one_group(thing, has_bonds, height):
    own = [(name, names, at + np.array([0, 0, height])) for name, names, at in THINGS[thing]()]
    u = build.universe(own + membrane(14) + water("XW"), BOX)
    u.atoms.positions = build.wrapped(u.atoms.positions + np.array([45, 50, 0]), BOX)
    if has_bonds:
        u.add_TopologyAttr("bonds", [(n, n + 1) for n in range(n_atoms(own) - 1)])
    assert groups_of(u) == {"NP": [*range(n_atoms(own))]}
    assert inclusion_names(find_lipids(u)) == ["NP"]
    assert notices(u) == []


@may_warn("edge of a fitted patch")
def test_a_tube_takes_its_area_once_it_has_entered():
    u = build.universe(THINGS["one residue of like atoms"]() + membrane(13), BOX)
    outside = u.atoms.positions
    outside[:240] = outside[:240][:, ::-1] + np.array([0, 0, 70])
    found = mm.TPIMInsertion(build.with_frames(u, [outside, u.atoms.positions])).run().results
    assert found.protein_areas[0].sum() == 0
    radii = np.sqrt(found.protein_areas[1, 0] / np.pi)
    assert ((radii > 9) & (radii < 17)).all()  # between the wall and the first ring of heads
    assert found.areas[1].sum() + found.protein_areas[1].sum() == pytest.approx(2 * 96**2)


def test_two_particles_are_two_groups():
    shifts = np.array([[-24, 0, 0], [24, 0, 0]])
    own = [each for shift in shifts for each in singles("NP", "AU", ball(10) + CENTER + shift)]
    groups = groups_of(build.universe(own + membrane(), BOX))
    half = len(own) // 2
    assert groups == {"NP 1": [*range(half)], "NP 2": [*range(half, 2 * half)]}


@pytest.mark.parametrize(
    ("is_one_residue", "edge"), [(False, 48), (True, 48), *thorough((False, 96), (True, 96))]
)
@pytest.mark.parametrize("height", [5, 25])
def test_solvent_and_a_support_are_no_groups(is_one_residue, edge, height, tmp_path):
    box = [edge, edge, *BOX[2:]]
    points = grid(1.5, (0, 0, height - 3), (edge, edge, height - 2))
    sheet = singles("GRA", "C", points)
    if is_one_residue:
        sheet = [("GRA", [f"C{n % 999}" for n in range(len(points))], points)]
    ions = singles("XI", "Q", grid(17, (0, 0, 76), box[:3]))
    u = build.universe(build.bilayer(box) + sheet + water("XW", edge) + ions, box)
    assert groups_of(u) == {}
    assert notices(u) == []
    (line,) = [line for line in inspected(u, tmp_path).splitlines() if " GRA:" in line]
    assert "reach across the box" in line


BEAD_MODELS = {
    "SPICA": {"ALA": ["ABB"], "LEU": ["GBM", "LEU"], "LYS": ["GBM", "LY1", "LY2"]},
    "SIRAH": {
        "sA": ["GN", "GC", "GO"],
        "sL": ["GN", "GC", "GO", "BCG"],
        "sK": ["GN", "GC", "GO", "BCG", "BCE"],
    },
    "unnamed": {"R1": ["X1"], "R2": ["X1", "X2"], "R3": ["X1", "X2", "X3"]},
}


@pytest.mark.parametrize("model", BEAD_MODELS)
def test_touching_helices_of_any_bead_model_are_proteins(model):
    beads, backbone = BEAD_MODELS[model], helix(30, 2.3, 1.5, 100) + CENTER
    one, two = (chain([*beads] * 10, beads, backbone + np.array([x, 0, 0])) for x in (-5, 5))
    u = build.universe(one + two + membrane(12) + water(), BOX)
    size = n_atoms(one)
    assert groups_of(u) == {"protein 1": [*range(size)], "protein 2": [*range(size, 2 * size)]}
    assert inclusion_names(find_lipids(u)) == []


@may_warn("neither lipids nor in a group")
def test_solutes_are_named_and_the_option_includes_them_beside_the_protein():
    protein = build.protein(helix(40, 2.3, 1.5, 100) + CENTER)
    u = build.universe(protein + membrane(6) + drugs() + drugs(110.0)[:2], BOX)
    (notice,) = notices(u)
    assert "(5 DRG)" in notice
    assert "too large" in notice
    option = {"protein": "auto", "solutes": "resname DRG"}
    assert f"protein={option}" in notice
    assert notices(u, option) == []
    before, after = (mm.TPIMInsertion(u, protein=each).run().results for each in ("auto", option))
    assert list(after.groups) == ["protein", "solutes"]
    assert after.protein_areas[0, 0] == pytest.approx(before.protein_areas[0, 0])
    assert before.areas.sum() - after.areas.sum() == pytest.approx(after.protein_areas[0, 1].sum())
    assert after.protein_areas[0, 1, 0] > 50


def test_solutes_that_enter_later_are_named():
    outside, inside = (build.universe(membrane() + drugs(z), BOX) for z in (110.0, 62.0))
    assert notices(outside) == []
    both = build.with_frames(outside, [outside.atoms.positions, inside.atoms.positions])
    assert "(5 DRG)" in notices(both)[0]


def test_an_inclusion_that_the_chosen_groups_lack_is_named():
    u = build.universe(THINGS["rings"]() + membrane(13), BOX)
    assert "(1 NP)" in notices(u, None)[0]
    assert groups_of(u, {"rest": "auto", "tube": "resname NP"}) == {"tube": [*range(240)]}
    with pytest.raises(MembraneError, match="automatic group is named 'NP'"):
        groups_of(u, {"rest": "auto", "NP": "index 0"})


def test_inspect_says_what_each_kind_is_taken_for(tmp_path):
    u = build.universe(THINGS["rings"]() + membrane(13) + drugs() + water(), BOX)
    (tmp_path / "a.ndx").write_text("[ some ]\n" + " ".join(map(str, range(241, 265))))
    text = inspected(u, tmp_path, index=tmp_path / "a.ndx", select="some")
    for line in (
        "Other inclusions:\n  NP: 240 atoms\n    because: 240 particles in one piece",
        "5 DRG: no lipid's head with chains, 4 particles; 5 in the membrane in frame 0",
        f"{len(water())} W: water or an ion",
        "lipids are reported: 2 DPPC",
    ):
        assert line in text


def leaflet_means(u):
    found = mm.VoronoiAPL(u).run(stop=1).results
    return [found.areas[found.leaflets == side].mean() for side in (1, -1)]


def test_channel():
    u = load("channel")
    (atoms,) = groups_of(u).values()
    assert len(u.atoms[atoms].residues) == 1527
    assert inclusion_names(find_lipids(u)) == []
    assert leaflet_means(u) == pytest.approx([66.7, 59.3], rel=0.04)


def test_spica_peptide():
    u = load("spica-peptide")
    assert groups_of(u) == groups_of(mda.Universe(files("spica-peptide")[1]))
    assert groups_of(u) == {"protein": u.select_atoms("not resname DOPC WAT CLA").ix.tolist()}
    assert leaflet_means(u)[0] == pytest.approx(69.5, rel=0.04)


def test_nanoparticle():
    u = load("nanoparticle")
    assert groups_of(u) == {"AU": u.select_atoms("resname AU").ix.tolist()}
    found = mm.TPIMInsertion(u).run().results
    assert np.isfinite(found.areas).all()
    assert (found.protein_areas > 100).all()


@pytest.mark.parametrize("has_bonds", [False, True])
def test_the_raft_keeps_its_helices_with_all_names_changed(has_bonds):
    u = load("raft")
    expected = list(groups_of(u).values())
    if not has_bonds:
        u.del_TopologyAttr("bonds")
    u.atoms.names = [f"X{code}" for code in np.unique(u.atoms.names, return_inverse=True)[1]]
    codes = np.unique(u.residues.resnames, return_inverse=True)[1]
    u.residues.resnames = [f"Y{code}" for code in codes]
    for _ in u.trajectory[::20]:
        assert list(groups_of(u).values()) == expected
        assert inclusion_names(find_lipids(u)) == []
    assert notices(u) == []
