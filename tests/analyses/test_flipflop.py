from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane.analyses import flipflop
from mdakit_membrane.output.statistics.time_series import poisson_interval
from tests.membranes import builders as build

BOX = build.CELLS["square"]
PATHS = ["++0--+", "++00++", "00++++", "0--00+", "-+-+-+", "++ww--"]
"""A sterol in each frame: in the upper or lower leaflet, the midplane or the water."""


@pytest.fixture
def scripted():
    def molecules(frame):
        poses = {
            "+": (66, (0, 0, 1)),
            "-": (34, (0, 0, -1)),
            "0": (50, (1, 0, 0)),
            "w": (99, (1, 0, 0)),
        }
        sterols = []
        for index, path in enumerate(PATHS):
            height, normal = poses[path[frame]]
            sterols += build.lipids([(20, 8 + 12 * index, height)], normal, "CHOL", build.STEROL)
        return sterols + build.bilayer(BOX)

    frames = [build.universe(molecules(frame), BOX) for frame in range(6)]
    return build.with_frames(frames[0], [each.atoms.positions for each in frames])


def listed(flips):
    return sorted(flips.events()[["lipid", "start", "end", "before", "after"]].to_numpy().tolist())


def test_crossings_are_found_exactly(scripted, backend):
    flips = mm.FlipFlop(scripted).run()
    rapid = [[4, frame, frame + 1, -((-1) ** frame), (-1) ** frame] for frame in range(5)]
    assert listed(flips) == [[0, 1, 3, 1, -1], [0, 4, 5, -1, 1], [3, 2, 5, -1, 1], *rapid]
    assert listed(mm.FlipFlop(scripted).run(**backend)) == listed(flips)
    assert listed(mm.FlipFlop(scripted, min_frames=2).run()) == [[0, 1, 3, 1, -1]]
    assert flips.results.species == ["CHOL", "DPPC"]
    assert_allclose(flips.results.rates, [8 / (6 * 50), 0])
    assert_allclose(flips.results.intervals[1], [0, -np.log(0.025) / (200 * 50)])


@pytest.mark.parametrize("seed", range(10))
def test_blocks_give_what_a_plain_walk_does(seed, monkeypatch):
    monkeypatch.setattr(flipflop, "_BLOCK", 20)
    places, expected = np.random.default_rng(seed).integers(-2, 3, (40, 7)), []
    for lipid, path in enumerate(places.T):
        stays = np.flatnonzero(path)
        expected += [(lipid, a, b) for a, b in pairwise(stays) if path[a] == -path[b]]
    found = flipflop.crossings(places, np.arange(40), 1)
    assert sorted(found[["lipid", "start", "end"]].tolist()) == expected


@pytest.mark.parametrize("mean", [0.5, 3, 40])
def test_the_interval_covers_the_truth(mean):
    low, high = poisson_interval(np.random.default_rng(0).poisson(mean, 4000)).T
    assert 0.945 < np.mean((low <= mean) & (mean <= high)) <= 0.995


def test_times_that_cannot_be_used(scripted):
    with pytest.raises(mm.MembraneError, match="one frame"):
        mm.FlipFlop(scripted).run(stop=1)
    with pytest.warns(mm.MembraneWarning, match="NaN.*runs backwards"):
        assert np.isnan(mm.FlipFlop(scripted).run(frames=[0, 1, 2, 1, 2]).results.rates).all()
    with pytest.warns(mm.MembraneWarning, match="uneven"):
        mm.FlipFlop(scripted).run(frames=[0, 1, 2, 5])
    with pytest.warns(mm.MembraneWarning, match="left out frame 3"):
        joined = mm.FlipFlop(scripted, min_frames=3).run(frames=[0, 1, 2, 3, 3, 4, 5])
    assert not len(joined.events())
    scripted.trajectory.ts.dt = 1
    with pytest.warns(mm.MembraneWarning, match="NaN.*no times.*--frame-interval"):
        assert len(mm.FlipFlop(scripted).run().events()) == 8
