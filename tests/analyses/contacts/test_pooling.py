"""Binding sites and residence times over several replicas."""

import numpy as np
import pytest

from mdakit_membrane import ProteinContacts
from mdakit_membrane.analyses.contacts import pooling
from mdakit_membrane.analyses.contacts.events import EVENT
from mdakit_membrane.analyses.contacts.protein_residues import ProteinResidues

NAMES = np.array(["ALA", "LYS", "ARG", "TRP", "GLY", "SER"])


def protein(chain="A", first=1, order=(0, 1)):
    """Two chains of three residues, in the given order."""
    rows = np.concatenate([np.arange(3) + 3 * each for each in order])
    chains, same = np.repeat([chain, chain + "2"], 3), np.arange(6)
    return ProteinResidues(same, np.arange(7), chains, NAMES[rows], same + first, same, 0 * same)


def run(stays, n_frames, residues=None, **others):
    """Each stay is some residues, a lipid, and a first and a last frame. Frames are 10 ps apart."""
    events = np.array([(each, *rest) for held, *rest in stays for each in held], EVENT)
    return pooling.Run(
        residues or protein(), {"PIP2": events} | others, 10.0 * np.arange(n_frames), False
    )


def tables(*runs):
    return pooling.pooled_tables(lambda: iter(runs))


def test_a_site_that_no_replica_shows_whole_is_found_in_all_together():
    found = tables(
        run([((0, 1), 3, 0, 4)], 10),
        run([((4, 5), 70, 5, 19)], 20, protein("X", 101, order=(1, 0))),
        run([((0, 2), 1, 0, 1), ((0, 2), 2, 4, 9)], 20),
        run([], 10),
    )
    (site,) = found["Binding sites"].to_dict("records")
    assert site["residues"] == "A:ALA1, A:LYS2, A:ARG3" and site["n_replicas"] == 4
    shares = [0.5, 0.75, 0.4, 0]
    assert site["occupancy"] == pytest.approx(np.mean(shares))
    assert site["occupancy_sem"] == pytest.approx(np.std(shares, ddof=1) / 2)
    assert site["endings"] == 3 and not site["reliable"]
    assert site["residence_time"] == pytest.approx((50 + 140 + 20 + 60) / 3)
    assert site["low"] < site["residence_time"] < site["high"]


def test_contacts_that_never_end_give_a_bound_from_all_replicas():
    held = [((0, 1, 2), 0, 0, 10)]
    found = tables(run(held, 11), run(held, 11, CHOL=np.empty(0, EVENT)))
    times = found["Residence times"].set_index("species")
    assert times["n_replicas"].to_dict() == {"PIP2": 2, "CHOL": 1}
    assert times["residence_time"].isna().all()
    assert times.loc["PIP2", "low"] == pytest.approx(200 / -np.log(0.025))


def test_one_replica_has_its_own_sites(finished):
    contacts = finished["contacts"]
    pooled = ProteinContacts._pooled_tables([contacts])["Binding sites"]
    labels, values = ["species", "residues"], ["occupancy", "residence_time", "low", "high"]
    own = contacts.sites().set_index(labels)[values].sort_index()
    assert len(own) and own.index.equals(pooled.set_index(labels).sort_index().index)
    np.testing.assert_allclose(pooled.set_index(labels)[values].sort_index(), own)
