"""Lipids with unknown names, and ``define_lipid``."""

import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes.systems import load
from tests.system.topologies import measured, rebuilt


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
