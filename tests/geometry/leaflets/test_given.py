"""Leaflets that the user gives."""

from contextlib import suppress

import numpy as np
import pytest

import mdakit_membrane as mm
from tests.support.marks import may_warn


@pytest.mark.parametrize("kind", [mm.VoronoiAPL, mm.GridSurfaceArea, mm.VoronoiNeighbors])
@may_warn("cells reach into the solvent")
def test_leaflets_in_another_order(raft, kind):
    codes = mm.Leaflets(raft).run(stop=1).results.leaflets[0]
    for own in (codes, -codes):
        assert "opposite" not in str(kind(raft, leaflets=own).run(stop=1).about.warnings)
    with pytest.warns(mm.MembraneWarning, match="opposite to theirs"), suppress(mm.MembraneError):
        kind(raft, leaflets=np.random.default_rng(0).permutation(codes)).run(stop=1)
