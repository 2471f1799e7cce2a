"""Which lipids a selection stands for, and the warnings when it seldom means what it says."""

import pytest

import mdakit_membrane as mm
from mdakit_membrane import VoronoiAPL
from tests.membranes.systems import load


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.InterpolatedThickness, mm.GridSurfaceArea])
def test_a_selection_of_nearly_whole_lipids(raft, kind):
    with pytest.warns(mm.MembraneWarning, match="most but not all atoms of DPPC.*same residue as"):
        kind(raft, "resname DPPC and not name NC3").run(stop=1)


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.MinkowskiMorphology])
def test_an_updating_group(raft, kind):
    shell = raft.select_atoms("resname DIPC and same residue as around 6 name BB", updating=True)
    with pytest.warns(mm.MembraneWarning, match="updating AtomGroup"):
        kind(shell)


def test_an_amber_residue_selects_whole_lipids():
    u = load("amber")
    assert (
        VoronoiAPL(u, "resname PC").run().results.areas == VoronoiAPL(u).run().results.areas
    ).all()
