"""Arguments that are valid, but that seldom mean what they say, get a warning."""

from contextlib import suppress

import numpy as np
import pytest

import mdakit_membrane as mm
from tests.support.marks import may_warn


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.InterpolatedThickness, mm.GridSurfaceArea])
def test_a_selection_of_nearly_whole_lipids(raft, kind):
    with pytest.warns(mm.MembraneWarning, match="most but not all atoms of DPPC.*same residue as"):
        kind(raft, "resname DPPC and not name NC3").run(stop=1)


def test_the_morphology_of_heads(raft):
    with pytest.warns(mm.MembraneWarning, match="no tail atoms"):
        mm.MinkowskiMorphology(raft, "name PO4")


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.MinkowskiMorphology])
def test_an_updating_group(raft, kind):
    shell = raft.select_atoms("resname DIPC and same residue as around 6 name BB", updating=True)
    with pytest.warns(mm.MembraneWarning, match="updating AtomGroup"):
        kind(shell)


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.GridSurfaceArea, mm.VoronoiNeighbors])
@may_warn("cells reach into the solvent")
def test_leaflets_in_another_order(raft, kind):
    codes = mm.Leaflets(raft).run(stop=1).results.leaflets[0]
    for own in (codes, -codes):
        assert "opposite" not in str(kind(raft, leaflets=own).run(stop=1).about.warnings)
    with pytest.warns(mm.MembraneWarning, match="opposite to theirs"), suppress(mm.MembraneError):
        kind(raft, leaflets=np.random.default_rng(0).permutation(codes)).run(stop=1)
