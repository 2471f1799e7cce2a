"""Contacts against brute force, known rates and the answers for real systems."""

import MDAnalysis as mda
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from MDAnalysis.lib.mdamath import triclinic_vectors
from scipy.spatial.distance import cdist

from mdakit_membrane import (
    MembraneError,
    MembraneWarning,
    ProteinContacts,
    VoronoiAPL,
    check_analysis,
    load_results,
)
from mdakit_membrane.analyses.contacts import events as contact_events
from mdakit_membrane.analyses.contacts import residence_time
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders, systems
from tests.support.marks import may_warn

HELIX = [(40.0, 15.0, z) for z in np.arange(28, 73, 3.5)]


def membrane(cell="square", n_frames=6, points=HELIX, shift=(0, 0, 0)):
    """Lipids that shake around a rod, with every atom wrapped into the cell."""
    box, rng = builders.CELLS[cell], np.random.default_rng(1)
    u = builders.universe(builders.protein(points) + builders.bilayer(box), box)
    moves = rng.normal(0, 1.5, (n_frames, len(u.residues), 3)) * (1, 1, 0.2)
    moves[:, : len(points)] = 0
    frames = u.atoms.positions + moves[:, u.atoms.resindices] + shift
    return builders.with_frames(u, builders.wrapped(frames, box))


def brute_force(u, names=tuple(builders.LIPID)):
    """(frames, residues, lipids): the least distance, over many images."""
    steps = np.mgrid[-3:4, -3:4, -1:2].reshape(3, -1).T
    images = steps @ triclinic_vectors(u.dimensions, dtype=float)
    rod, lipids = u.select_atoms("name BB"), u.select_atoms("name " + " ".join(names))
    distances = []
    for _ in u.trajectory:
        least = np.min([cdist(rod.positions + each, lipids.positions) for each in images], axis=0)
        distances.append(least.reshape(len(rod), -1, len(names)).min(axis=2))
    return np.array(distances)


def plain_events(distances):
    events = set()
    for residue, lipid in np.argwhere((distances <= 4.75).any(axis=0)):
        start = None
        for frame, distance in enumerate([*distances[:, residue, lipid], np.inf]):
            if start is None and distance <= 4.75:
                start = frame
            elif start is not None and distance > 7:
                events.add((residue, lipid, start, frame - 1))
                start = None
    return events


def rows_of(table, *columns):
    return set(map(tuple, table[list(columns)].to_numpy(int).tolist()))


@pytest.mark.parametrize("cell", ["hexagonal", "skewed"])
@pytest.mark.parametrize("block", [30, 10**6])
def test_contacts_equal_a_brute_force_search(cell, block, monkeypatch):
    monkeypatch.setattr(contact_events, "_BLOCK", block)
    u = membrane(cell, shift=(-40, -15, 45))
    contacts, distances = ProteinContacts(u, protein="name BB").run(), brute_force(u)
    found = rows_of(contacts.events(), "residue", "lipid", "start", "end")
    assert len(found) > 10 and found == plain_events(distances)
    assert np.array_equal(contacts.results.shell, (distances <= 7).any(axis=1))
    assert np.allclose(contacts.results.occupancy[:, 0], (distances <= 4.75).any(axis=2).mean(0))


@pytest.mark.parametrize(
    ("part", "names"),
    [
        ("head", ["NC3", "PO4", "GL1", "GL2"]),
        ("tails", list(builders.LIPID)[4:]),
        ("PO4 C4A", ["PO4", "C4A"]),
    ],
)
def test_a_part_of_the_lipid(part, names):
    u = membrane()
    found = rows_of(
        ProteinContacts(u, part=part).run().events(), "residue", "lipid", "start", "end"
    )
    assert found and found == plain_events(brute_force(u, names))


def test_a_species_without_the_part_is_not_taken_for_absent(raft):
    with pytest.warns(MembraneWarning, match="no atom of CHOL"):
        contacts = ProteinContacts(raft, part="PO4").run(stop=3)
    assert contacts.residue_table("CHOL")["occupancy"].isna().all()
    assert "CHOL" not in contacts.enrichment().index


def test_short_runs_give_the_stay_without_bias():
    """Each of many runs lasts two mean stays of 10 frames."""
    rng, n_runs, n_frames = np.random.default_rng(0), 4000, 21
    is_bound = (rng.random((n_frames, n_runs)) < 0.1).cumsum(axis=0) % 2 == rng.integers(
        0, 2, n_runs
    )
    pairs = np.zeros(is_bound.sum(), contact_events.PAIR)
    pairs["residue"], pairs["is_close"] = np.nonzero(is_bound)[1], True
    rows = np.arange(n_frames)
    events = contact_events.find_events(contact_events.pair_blocks(pairs, is_bound.sum(1), rows))
    pooled = residence_time.residence_columns(events, rows * 1.0, np.zeros(len(events), int), 1)
    assert pooled["residence_time"] == pytest.approx(10, rel=0.04)
    assert pooled["low"] < 10 < pooled["high"]
    assert np.mean(events["last"] - events["first"] + 1) < 8
    times, shares = residence_time.kaplan_meier(events, rows * 1.0)
    assert shares[:12] == pytest.approx(0.9 ** times[:12], abs=0.03)


def test_contacts_that_never_end_give_a_lower_bound():
    u = membrane(n_frames=1)
    contacts = ProteinContacts(builders.with_frames(u, [u.atoms.positions] * 5)).run()
    table = contacts.residue_table().query("contacts > 0")
    assert len(table) and np.isnan(contacts.results.residence_time).all()
    assert np.allclose(table["low"], 40 * table["contacts"] / -np.log(0.025))
    assert contacts.events()[["cut_at_start", "cut_at_end"]].all(axis=None)


def test_whole_visits_join_overlapping_contacts():
    events = [(0, 0, 0, 5), (1, 0, 1, 2), (2, 0, 6, 7), (0, 0, 9, 9), (0, 1, 3, 4)]
    visits = contact_events.whole_visits(np.array(events, contact_events.EVENT))
    assert visits[["lipid", "first", "last"]].tolist() == [(0, 0, 7), (0, 9, 9), (1, 3, 4)]


def test_events_are_the_same_on_every_back_end(raft, backend):
    serial = ProteinContacts(raft).run(stop=9).events()
    assert ProteinContacts(raft).run(stop=9, **backend).events().equals(serial)


def test_it_passes_check_analysis(raft):
    check_analysis(ProteinContacts, raft)


def test_chains_without_letters_get_some_in_a_pdb_file(raft, tmp_path):
    ProteinContacts(raft).run(stop=2).save_residues(tmp_path / "four.pdb", species="DIPC")
    written = mda.Universe(tmp_path / "four.pdb", to_guess=()).atoms
    assert "".join(written.chainIDs[::40]) == "ABCD"
    assert np.array_equal(written.resids, raft.atoms[:160].resids)


def test_copies_are_pooled(raft):
    contacts = ProteinContacts(raft).run()
    pooled, events = contacts.residue_table("DIPC", pool=True), contacts.events()
    each = contacts.residue_table("DIPC")["occupancy"].to_numpy().reshape(4, -1)
    assert np.allclose(pooled["occupancy"], each.mean(axis=0))
    own = events[(events["species"] == "DIPC") & (events["residue"] % len(pooled) == 10)]
    stay = own["duration"].sum() / (~own["cut_at_end"]).sum()
    assert pooled["residence_time"][10] == pytest.approx(stay)
    assert len(contacts.sites(pool=True)) < len(contacts.sites())


def test_the_shell_filters_another_analysis_and_a_selection_keeps_the_enrichment(raft):
    contacts = ProteinContacts(raft).run(stop=3)
    near = VoronoiAPL(raft).run(stop=3).filter(where=contacts.results.shell)
    assert near.mask.sum() == contacts.results.shell.sum() > 0
    some = ProteinContacts(raft, "resname DIPC").run(stop=3)
    assert some.enrichment().equals(contacts.enrichment().loc[["DIPC"]])


def test_a_split_protein_is_written_whole_beside_its_lipid(tmp_path):
    contacts = ProteinContacts(membrane(shift=(-40, -15, 45))).run()
    assert contacts.events().equals(ProteinContacts(membrane()).run().events())
    contacts.save_pose(tmp_path / "pose.pdb", 0)
    contacts.save_residues(tmp_path / "rod.pdb")
    pose, rod = mda.Universe(tmp_path / "pose.pdb"), mda.Universe(tmp_path / "rod.pdb").atoms
    protein, lipid = pose.atoms.positions[: len(HELIX)], pose.atoms.positions[len(HELIX) :]
    assert np.allclose(np.diff(protein, axis=0), (0, 0, 3.5), atol=0.01)
    assert len(lipid) == 12 and np.ptp(lipid, axis=0).max() < 21
    assert np.linalg.norm(protein[:, None] - lipid, axis=2).min() < 7
    assert np.allclose(rod.tempfactors, contacts.results.occupancy[:, 0], atol=0.006)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"n_frames": 1}, "residence times are NaN"),
        ({"points": [(x, 15, 98) for x in np.arange(10, 50, 3.5)]}, "no lipid comes within"),
    ],
)
def test_one_frame_or_no_contact_still_presents(options, warning, tmp_path):
    with pytest.warns(MembraneWarning, match=warning):
        contacts = ProteinContacts(membrane(**options)).run()
    assert np.isnan(contacts.results.residence_time).all()
    assert contacts.results.occupancy.any() == ("n_frames" in options)
    contacts.save(tmp_path / "saved.h5")
    loaded = load_results(tmp_path / "saved.h5")
    loaded = loaded["contacts"] if isinstance(loaded, dict) else loaded
    loaded.present(page := Presentation("contacts"))
    for name, write in page.files.items():
        write(tmp_path / name)
    assert page.figures["contacts"][0][0](ax=None).get_ylabel() == "Occupancy"


def test_uneven_times_leave_the_occupancy():
    with pytest.warns(MembraneWarning, match="times are uneven"):
        contacts = ProteinContacts(membrane()).run(frames=[0, 1, 2, 5])
    assert contacts.results.occupancy.any() and contacts.residue_table()["low"].isna().all()


@may_warn("coordinates are not finite")
def test_a_lost_frame_ends_no_contact():
    u = membrane(n_frames=1)
    frames = np.array([u.atoms.positions] * 5)
    frames[2] = np.nan
    contacts = ProteinContacts(builders.with_frames(u, frames)).run()
    assert set(contacts.events()["duration"]) == {40} and contacts.results.occupancy.max() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protein": None}, "no protein"),
        ({"protein": "name XX"}, "Protein group"),
        ({"cutoffs": (7, 4)}, "wrong order"),
        ({"cutoffs": (4, 5, 6)}, "no pair"),
        ({"cutoffs": (4, 41)}, "half the box"),
        ({"part": "heads"}, "has an atom named"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(MembraneError, match=message):
        ProteinContacts(membrane(), **options).run()


def test_raft():
    contacts = ProteinContacts(systems.load("raft"), "resname DIPC").run()
    expected = pd.read_csv(systems.DATA / "expected" / "contact_events_raft_DIPC.csv")
    columns = ("residue", "lipid", "start", "n_frames", "cut_at_start", "cut_at_end")
    assert len(contacts.events()) == 330
    assert rows_of(contacts.events(), *columns) == rows_of(expected, *expected.columns)
    occupancy = pd.read_csv(systems.DATA / "expected" / "contacts_raft_DIPC.csv")["Occupancy"]
    assert np.allclose(100 * contacts.results.occupancy[:, 0], occupancy, atol=1e-3)
    assert contacts.results.occupancy.mean() == pytest.approx(0.1975, abs=5e-5)


@may_warn("neither lipids nor in a group")
def test_yiip():
    contacts = ProteinContacts(systems.load("yiip"), "resname POPG").run()
    assert contacts.results.occupancy.mean() == pytest.approx(0.1362, abs=5e-5)
    assert contacts.enrichment().loc[("POPG", "both"), "mean"] == pytest.approx(0.875, abs=5e-4)
    assert contacts.results.residues[0].endswith("TYR7")


@may_warn("neither lipids nor in a group")
def test_the_page_parts_the_species_and_lists_all_sites():
    contacts = ProteinContacts(systems.load("yiip")).run()
    contacts.present(page := Presentation("contacts"))
    (panels,) = page.figures["contacts"]
    drawn = [panel(ax=Figure().add_subplot()).patches for panel in panels]
    assert [[each.get_label() for each in patches] for patches in drawn] == [["POPE"], ["POPG"]]
    shown = [table for title, table in page.tables.items() if "binding sites" in title]
    assert sum(map(len, shown)) == len(contacts.sites())
