"""Topologies as people have them give the result of the clean one."""

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn


@pytest.fixture(params=["raft", "charmm-fluid", "slipids-fluid", "amber"])
def clean(request, raft):
    u = raft if request.param == "raft" else load(request.param)
    return rebuilt(u.atoms)


def rebuilt(atoms, names=None, resnames=None, resids=None, shift=0):
    """One frame, with names and residue numbers alone. Atoms may come twice."""
    residues = np.unique(atoms.resindices, return_inverse=True)[1]
    u = mda.Universe.empty(len(atoms), residues.max() + 1, atom_resindex=residues, trajectory=True)
    u.add_TopologyAttr("names", atoms.names if names is None else names)
    u.add_TopologyAttr("resnames", atoms.residues.resnames if resnames is None else resnames)
    u.add_TopologyAttr("resids", atoms.residues.resids if resids is None else resids)
    u.atoms.positions, u.dimensions = atoms.positions + shift, atoms.dimensions
    return u


def measured(u):
    kinds = (mm.VoronoiAPL, mm.InterpolatedThickness, mm.LipidPhaseClassifier)
    area, thickness, phases = (
        each.results for each in mm.run_together([kind(u) for kind in kinds])
    )
    return np.vstack([area.leaflets, area.areas, thickness.thickness, phases.order])


def with_extra_particles(u, name, distance):
    """One after each oxygen and carbon."""
    copies = 1 + np.isin([each[0] for each in u.atoms.names], ["C", "O"])
    atoms = u.atoms[np.repeat(u.atoms.ix, copies)]
    is_extra = np.append(False, np.diff(atoms.ix) == 0)
    names = np.where(is_extra, name + atoms.names, atoms.names)
    return rebuilt(atoms, names, shift=is_extra[:, None] * (distance, 0, 0))


CHANGES = {
    "wrapped numbers": lambda u: rebuilt(u.atoms, resids=u.residues.resids % 7),
    "lower case": lambda u: rebuilt(
        u.atoms,
        [each.lower() for each in u.atoms.names],
        [each.lower() for each in u.residues.resnames],
    ),
    "three letters": lambda u: rebuilt(
        u.atoms, resnames=[each[:3] for each in u.residues.resnames]
    ),
    "no hydrogens": lambda u: rebuilt(u.select_atoms("not name H*")),
    "no water": lambda u: rebuilt(u.select_atoms("not resname SOL WAT TIP3")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_labels_and_solvent_do_not_matter(clean, change):
    assert_allclose(measured(CHANGES[change](clean)), measured(clean), atol=1e-5)


@pytest.mark.parametrize(("name", "distance"), [("D", 0.05), ("LP", 0.35), ("M", 0.7)])
def test_drude_particles_and_virtual_sites(name, distance):
    clean = rebuilt(load("charmm-fluid").atoms)
    assert_allclose(
        measured(with_extra_particles(clean, name, distance)), measured(clean), atol=1e-5
    )


@pytest.mark.parametrize(
    "name", ["m1", "m2", "berger", "charmm-gel", "charmm-fluid", "vesicle", "buckled", "raft"]
)
@may_warn("no tail atoms")
def test_heads_alone_give_the_same_areas_and_thickness(name, raft):
    u = raft if name == "raft" else load(name)
    area = mm.VoronoiAPL(u, protein=None)
    heads = rebuilt(u.atoms[area.lipids.head_atoms])
    found, expected = (
        mm.run_together(
            mm.VoronoiAPL(each, protein=None), mm.InterpolatedThickness(each, protein=None), stop=1
        )
        for each in (heads, u)
    )
    assert found[0].results.geometry == expected[0].results.geometry
    assert np.mean(found[0].results.leaflets == expected[0].results.leaflets) > 0.985
    for own, whole in zip(found, expected, strict=True):
        assert np.nanmean(own._values()) == pytest.approx(np.nanmean(whole._values()), rel=0.007)


def test_heads_alone_say_what_they_cannot_tell():
    box = [80, 80, 72, 90, 90, 90]
    u = rebuilt(build.universe(build.bilayer(box, level=36), box).select_atoms("name PO4"))
    with pytest.warns(mm.MembraneWarning, match="may be 40 Å thick or.*32 Å"):
        assert_allclose(mm.InterpolatedThickness(u).run().results.thickness, 40)
    with pytest.raises(mm.MembraneError, match="no tail atoms"):
        mm.LipidPhaseClassifier(u)
    with pytest.raises(mm.MembraneError, match="do not form the two layers"):
        mm.VoronoiAPL(rebuilt(u.atoms[:100])).run()


def test_two_lipids_under_one_name_get_a_warning(raft):
    raft.select_atoms("resname DPPC DIPC").residues.resnames = "PC"
    with pytest.warns(mm.MembraneWarning, match=r"share a residue name: PC \(2\)"):
        mm.Leaflets(raft)


def test_a_mixture_of_sixty_species():
    box, rng, molecules = [160, 160, 100, 90, 90, 90], np.random.default_rng(0), []
    chain = lambda letter, n: {f"C{k + 1}{letter}": (7 + 10.5 * k / (n - 1), 2.3) for k in range(n)}  # noqa: E731
    glycerol, sphingoid = (
        {"GL1": (3.5, -1.5), "GL2": (3.5, 1.5)},
        {"AM1": (3.5, -1.5), "AM2": (3.5, 1.5)},
    )
    sugars = {f"GM{k + 1}": (-3.0 * k, 0.0) for k in range(6)}
    heads = [
        {"NC3": (-3, 0), "PO4": (0, 0)} | glycerol,
        {"PO4": (0, 0)} | sphingoid,
        sphingoid,
        sugars | sphingoid,
    ]
    kinds = [heads[k % 4] | chain("A", 3 + k % 3) | chain("B", 3 + k % 5) for k in range(58)]
    kinds += [heads[0] | chain("A", 4), build.STEROL]
    for side in (1, -1):
        points = build.sheet(box, rng) + np.array([0, 0, 50 + 20 * side])
        for k, own in enumerate(np.array_split(rng.permutation(points), 60)):
            molecules += build.lipids(own, (0, 0, side), f"L{k}", kinds[k], seed=k)
    area = mm.VoronoiAPL(build.universe(molecules, box)).run()
    assert_array_equal(area.results.leaflets[0], np.repeat([1, -1], 400))
    assert area.results.areas.sum() == pytest.approx(2 * 160**2)
    assert len(area.summary()) == 120
    assert area.plot_map(color="species").has_data()


@pytest.fixture
def foreign(raft):
    """DIPC with names that no rule knows."""
    known = raft.select_atoms("resname DIPC")
    names = raft.atoms.names
    names[known.ix] = [f"X{k % 12}" for k in range(len(known))]
    return rebuilt(raft.atoms, names)


def test_a_lipid_with_foreign_names_is_found_and_can_be_named(foreign, raft):
    assert len(mm.Leaflets(foreign).run().lipids) == 326
    mm.define_lipid(foreign, "DIPC", head="X1", tails=["X4 X5 X6 X7", ["X8", "X9", "X10", "X11"]])
    assert_allclose(measured(foreign), measured(rebuilt(raft.atoms)), atol=1e-5)


@pytest.mark.parametrize(
    ("resname", "tails", "message"),
    [
        ("XLP", "X4 X5", "no molecule 'XLP'.*DIPC"),
        ("DIPC", "X4 C2A", "no atom 'C2A'.*X0 X1"),
        ("DIPC", [], "at least one tail"),
        ("DIPC", ["X4", "X5", "X6"], "each chain as one string"),
    ],
)
def test_bad_definitions(foreign, resname, tails, message):
    with pytest.raises(mm.MembraneError, match=message):
        mm.define_lipid(foreign, resname, head="X1", tails=tails)


def test_an_atomistic_definition_overrules_recognition():
    u = rebuilt(load("charmm-fluid").atoms)
    expected = mm.VoronoiAPL(u, "name N").run().results.areas
    tails = [[f"C{chain}{k}" for k in range(1, 17)] for chain in (2, 3)]
    mm.define_lipid(u, "DPPC", head="N", tails=tails)
    assert_allclose(mm.VoronoiAPL(u).run().results.areas, expected)
    assert not mm.VoronoiAPL(u).lipids.species[0].coarse_grained


def test_lipids_that_were_left_out_are_named_in_the_report(foreign):
    assert "136 DIPC" in mm.write_report(mm.VoronoiAPL(foreign).run()).html
