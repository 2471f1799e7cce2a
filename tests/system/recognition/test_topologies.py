"""Topologies as people have them give the result of the clean one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.system.topologies import measured, rebuilt


@pytest.fixture(params=["raft", "charmm-fluid", "slipids-fluid", "amber"])
def clean(request, raft):
    u = raft if request.param == "raft" else load(request.param)
    return rebuilt(u.atoms)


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
