"""Stacks with no water between them, in which lipids splay."""

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane import InterpolatedThickness, Leaflets, VoronoiAPL
from tests.membranes import builders as b
from tests.membranes.systems import load


@pytest.mark.parametrize("n_membranes", [1, 3])
@pytest.mark.parametrize(("share", "period"), [(0.05, 42), (0.2, 39), (0.6, 41), (1, 41)])
def test_splayed_lipids_go_by_their_longer_chain(n_membranes, share, period):
    u = b.dry_stack(n_membranes, share, period)
    found = Leaflets(u).run().results
    assert (found.leaflets[0] == np.tile(np.repeat([1, -1], 64), n_membranes)).all()
    assert (found.membranes[0] == np.repeat(np.arange(n_membranes), 128)).all()
    assert not found.spanning.any()
    assert VoronoiAPL(u).run().results.areas.mean() == pytest.approx(64)
    assert InterpolatedThickness(u).run().results.thickness.mean() == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize(("name", "n_lipids"), [("skin", 120), ("dry_stack", 128)])
def test_real_stacks_are_one_membrane_in_which_every_lipid_has_an_area(name, n_lipids):
    u = load(name)
    found, apl = mm.run_together(Leaflets(u), VoronoiAPL(u))
    faces = np.array([b.face_area(step.dimensions) for step in u.trajectory])
    assert not found.results.membranes.any()
    assert apl.results.areas.mean(axis=1) == pytest.approx(2 * faces / n_lipids, rel=1e-4)
