"""Hydration and bound ions, against a brute-force search and the reference values."""

import itertools

import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.distances import capped_distance
from MDAnalysis.lib.mdamath import triclinic_vectors

import mdakit_membrane as mm
from mdakit_membrane.analyses.hydration.first_shell import pairs_within
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders, systems
from tests.membranes.hydrated import WATER, anywhere, atomic_bilayer, copies, singles
from tests.support.marks import may_warn, thorough

BOX = [40, 40, 70, 90, 90, 90]
BOXES = {"square": BOX, "hexagonal": [40, 40, 70, 90, 90, 120], "skewed": [40, 48, 80, 75, 80, 55]}
POLAR = "name NC3 PO4 GL1 GL2"


def atoms(box=BOX, water=WATER, ions=("NA", "K")):
    """The membrane lies across the box's face, and molecules are split by the box."""
    molecules = atomic_bilayer(box, level=5.0) + copies("SOL", water, anywhere(box, 900))
    for seed, name in enumerate(ions, 1):
        molecules += singles(name, anywhere(box, 60, seed))
    u = builders.universe(molecules, box)
    u.atoms.positions = builders.wrapped(u.atoms.positions, box)
    return u


def beads(water="W", contact=4.9, n_frames=1, more=()):
    """Each ion is ``contact`` from its nearest water."""
    places = np.mgrid[0:40:10, 0:40:10, 24:77:52].reshape(3, -1).T.astype(float)
    molecules = builders.bilayer([40, 40, 100, 90, 90, 90]) + singles(water, places)
    molecules += singles("NA+", places[::4] + np.array([0, 0, contact])) + list(more)
    u = builders.universe(molecules, [40, 40, 100, 90, 90, 90])
    noise = np.random.default_rng(0).normal(0, 0.3, (n_frames, len(u.atoms), 3))
    return builders.with_frames(u, u.atoms.positions + noise * (n_frames > 1))


def distances(first, second, box):
    """To the nearest of the 27 images around the rounded one."""
    vectors = triclinic_vectors(box, dtype=float)
    offsets = first[:, None].astype(float) - second
    offsets -= np.rint(offsets @ np.linalg.inv(vectors)) @ vectors
    shifts = np.array(list(itertools.product(range(-1, 2), repeat=3))) @ vectors
    return np.min([np.linalg.norm(offsets + shift, axis=2) for shift in shifts], axis=0)


def brute_force(sites, others, cutoff):
    """Whether each is near each, shaped (lipids, sites of a lipid, others)."""
    is_near = distances(sites.positions, others.positions, sites.dimensions) <= cutoff
    return is_near.reshape(sites.n_residues, -1, len(others))


@pytest.mark.parametrize("seed", range(6))
def test_pairs_equal_a_brute_force_search_in_triclinic_cells(seed):
    rng = np.random.default_rng(seed)
    box, cutoff = [*rng.uniform(12, 30, 3), *rng.uniform(65, 115, 3)], rng.uniform(2, 9)
    centers, points = rng.uniform(-60, 60, (2, 80, 3)).astype(np.float32)
    positions, halves = np.vstack([centers, points]), np.arange(160).reshape(2, 80)
    pairs = pairs_within(positions, *halves, triclinic_vectors(box, dtype=float), cutoff)
    expected = np.argwhere(distances(centers, points, box) <= cutoff)
    assert len(expected) and np.array_equal(np.unique(pairs, axis=0), expected)


@pytest.mark.parametrize("box", BOXES)
def test_counts_equal_a_brute_force_search(box):
    u = atoms(BOXES[box])
    found, oxygens = mm.Hydration(u).run(), u.select_atoms("resname DLPA and name O*")
    results, table = found.results, found.by_atom()
    assert (results.cutoff, results.ions, results.ion_cutoffs.tolist()) == (
        3.5,
        ["NA", "K"],
        [3.2, 3.6],
    )
    for partner, name, cutoff, by_lipid, total in [
        ("water", "OW", 3.5, results.waters, results.n_waters),
        ("NA", "NA", 3.2, results.bound_NA, results.bound[:, 0]),
        ("K", "K", 3.6, results.bound_K, results.bound[:, 1]),
    ]:
        is_near = brute_force(oxygens, u.select_atoms(f"name {name}"), cutoff)
        assert by_lipid[0].tolist() == is_near.any(axis=1).sum(axis=1).tolist()
        assert total[0] == is_near.any(axis=(0, 1)).sum() > 0
        rows = table[table["partner"] == partner]
        assert rows["atom"].tolist() == oxygens.names[:8].tolist()
        assert rows["mean"].tolist() == pytest.approx(is_near.sum(axis=2).mean(axis=0))


def test_a_normal_along_x_and_four_sites_change_nothing():
    turned = atoms(water=WATER | {"MW": (0, 0.15, 0)})
    turned.atoms.positions, turned.dimensions = (
        turned.atoms.positions[:, [2, 0, 1]],
        [70, 40, 40, 90, 90, 90],
    )
    first, second = (mm.Hydration(u).run().results for u in (atoms(), turned))
    assert np.array_equal(first.waters, second.waters) and np.array_equal(first.bound, second.bound)


def test_a_selection_counts_its_own_lipids_and_a_wide_shell_each_water_once():
    u = beads()
    found = mm.Hydration(u, "resid 1:5", cutoff=20).run().results
    is_near = brute_force(u.select_atoms(f"resid 1:5 and {POLAR}"), u.select_atoms("name W"), 20)
    assert found.waters[0].tolist() == is_near.any(axis=1).sum(axis=1).tolist()
    assert found.n_waters[0] == is_near.any(axis=(0, 1)).sum()


@pytest.mark.parametrize(
    ("contact", "kind", "cutoff"), [(4.9, None, 7), (4.1, None, 6), (4.9, "TQ5", 6), (4.1, "Qd", 7)]
)
def test_martinis_ions_get_the_cutoff_of_their_size(contact, kind, cutoff):
    u = beads(contact=contact)
    if kind:
        u.add_TopologyAttr("types", np.where(u.atoms.names == "NA+", kind, "P4"))
    found = mm.Hydration(u).run()
    assert (found.results.cutoff, found.results.ion_cutoffs.tolist()) == (7, [cutoff])
    found.present(page := Presentation("hydration"))
    text = " ".join(page.methods)
    assert "stands for 4 water molecules" in text and f"{cutoff} Å for NA+" in text


@pytest.mark.parametrize(
    "given", [{"SOD": 2.9}, {"sod": 2.9}, {"Na": 2.9}, {"NA+": 2.9}, {"SOD": 2.9, "na": 4}]
)
def test_an_ion_is_named_by_its_kind_or_its_element(given):
    found = mm.Hydration(atoms(ions=("SOD", "K")), ion_cutoffs=given).run()
    assert found.ion_summary()["cutoff"].to_dict() == {"SOD": 2.9, "K": 3.6}


def test_what_is_not_known_gets_a_stated_fallback():
    with pytest.warns(mm.MembraneWarning, match="ION is not known, so 3.5 Å was used"):
        assert mm.Hydration(atoms(ions=["ION"])).run().results.ion_cutoffs.tolist() == [3.5]
    mm.Hydration(atoms(ions=["ION"]), ion_cutoffs={"ion": 3}).run()
    with pytest.warns(mm.MembraneWarning, match="not known as Martini's, but got its 7 Å"):
        mm.Hydration(beads("WAT"), ion_cutoffs={"Na": 5}).run()


def test_ions_of_several_atoms_are_named():
    u = beads(more=copies("ACE", {"A": (0, 0, 0), "B": (3, 0, 0)}, [np.array([5, 5, 90.0])]))
    u.add_TopologyAttr("charges", -1.0 * (u.atoms.names == "B"))
    with pytest.warns(mm.MembraneWarning, match="not counted: ACE"):
        mm.Hydration(u).run()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cutoff": 0.35}, "in Å"),
        ({"cutoff": "far"}, "no length"),
        ({"ion_cutoffs": 3.2}, "no dict"),
        ({"ion_cutoffs": {"Na": -1}}, "no length"),
        ({"ion_cutoffs": {"Ca": 3}}, r"'Ca', which is no ion here: choose from NA\+ \(Na\)"),
    ],
)
def test_bad_cutoffs_are_refused(keywords, message):
    with pytest.raises(mm.MembraneError, match=message):
        mm.Hydration(beads(), **keywords)


def test_no_water_is_refused_and_none_nearby_distrusted():
    with pytest.raises(mm.MembraneError, match="hold no water"):
        mm.Hydration(builders.universe(builders.bilayer(BOX), BOX))
    u = beads()
    u.select_atoms("name W").positions *= [1, 1, 0]
    with pytest.warns(mm.MembraneWarning, match="no water is within 7 Å"):
        assert mm.Hydration(u).run().about.is_distrusted


@may_warn("broken", "are NaN", "not finite")
def test_a_broken_frame_is_left_out():
    u = beads(n_frames=4)
    u.trajectory.coordinate_array[2, -1] = np.nan
    found = mm.Hydration(u).run()
    assert np.isnan(found.results.waters[2]).all() and np.isnan(found.results.bound[2]).all()
    rest = mm.Hydration(u).run(frames=[0, 1, 3])
    assert found.by_atom()["mean"].tolist() == pytest.approx(rest.by_atom()["mean"].tolist())


def test_a_part_of_saved_results_equals_a_rerun(tmp_path):
    u = beads(n_frames=6)
    mm.Hydration(u).run().save(tmp_path / "saved.h5")
    loaded = mm.load_results(tmp_path / "saved.h5")["hydration"]
    part, again = loaded.between(loaded.times[2]), mm.Hydration(u).run(start=2)
    for table in (
        mm.Hydration.by_atom,
        mm.Hydration.ion_summary,
        lambda each: each.focus("bound_NA").summary(),
    ):
        pd.testing.assert_frame_equal(table(part), table(again))
    with pytest.raises(mm.MembraneError, match="leave out filter"):
        loaded.filter(leaflet="upper").by_atom()


@pytest.mark.thorough
@may_warn("drifts")
def test_it_keeps_the_contracts_and_maps_around_a_protein():
    u = systems.load("raft")
    mm.check_analysis(mm.Hydration, u)
    found = mm.Hydration(u).run(step=8)
    assert 0 < found.filter(boundary=True).mask.mean() < 0.5
    for view in (found, found.focus("bound_CL")):
        assert np.nanmax(view.radial_profile(around="protein 1")["mean"]) > 0


@pytest.mark.parametrize(
    ("name", "waters", "cations"),
    [("aa-peptide", 855.5, 0.952), ("pcpepg3", 1804.0, 11.36), ("order-ua", 804.1, 18.12)],
)
def test_the_reference_values(name, waters, cations):
    results = mm.Hydration(systems.load(name)).run().results
    assert results.n_waters.mean() == pytest.approx(waters, rel=0.002)
    assert results.bound[:, 0].mean() == pytest.approx(cations, rel=0.002)


@pytest.mark.parametrize(
    ("name", "sites", "ion"),
    thorough(
        ("pcpepg3", "name O* and not resname TIP3", "SOD"),
        ("order-ua", "name O* and not resname SOL", "Cs"),
        ("buckled", "name NC3 NH3 PO4 GL?", "NA"),
        ("order-cg", "name NH3 PO4 GL?", "NA"),
    ),
)
def test_default_cutoffs_lie_at_the_first_minimum(name, sites, ion):
    u = systems.load(name)
    found = mm.Hydration(u).run(stop=1).results
    sites, waters = u.select_atoms(sites), u.select_atoms("name OH2 OW W")
    ions = u.select_atoms(f"name {ion} or resname {ion}")
    for others, cutoff, n_frames in (waters, found.cutoff, 2), (ions, found.ion_cutoffs[0], 25):
        edges, counts = cutoff * np.linspace(0.6, 1.3, 15), 0
        for ts in u.trajectory[:: max(1, len(u.trajectory) // n_frames)]:
            lengths = capped_distance(sites, others, edges[-1], box=ts.dimensions)[1]
            counts += np.histogram(lengths, edges)[0]
        g = counts / np.diff(edges**3)
        peak = g[:8].argmax()
        assert edges[peak + g[peak:].argmin()] == pytest.approx(cutoff, rel=0.11)
