"""The counting alone, against paths that are known before the box wraps them."""

import numpy as np
import pytest

from mdakit_membrane.analyses.permeation.crossings import Tracks, joined

PERIOD, HALF_WIDTH = 80.0, 18.0


def true_crossings(paths):
    """Between the solvent's layers, numbered along the unwrapped axis."""
    found = set()
    for track, path in enumerate(paths.T):
        is_outside = np.abs(path - PERIOD * np.rint(path / PERIOD)) > HALF_WIDTH
        frames = np.flatnonzero(is_outside)
        changes = np.diff(np.floor(path[frames] / PERIOD))
        for at in np.flatnonzero(changes):
            found.add((track, frames[at], frames[at + 1], changes[at]))
    return found


def counted_in_parts(depths, cuts, period=PERIOD):
    def fresh():
        return Tracks(np.zeros(depths.shape[1], int), HALF_WIDTH, HALF_WIDTH / 2)

    headers, ends, passages = [], [], []
    for part in np.split(np.arange(len(depths)), cuts):
        tracks = fresh()
        passages += [tracks.step(at, depths[at][None], np.array([period])) for at in part]
        headers.append(tracks.header())
        ends.append(tracks.ends())
    found = joined(fresh(), np.array(headers), np.concatenate(ends), np.concatenate(passages))
    return sorted(found.tolist())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("longest", [6, 20, 31])
def test_random_walks_in_any_parts(seed, longest):
    rng = np.random.default_rng(seed)
    paths = rng.uniform(0, PERIOD, 60) + rng.uniform(-longest, longest, (120, 60)).cumsum(axis=0)
    depths = (paths - PERIOD * np.rint(paths / PERIOD)).astype(np.float32)
    truth = sorted(true_crossings(paths))
    assert len(truth) > 10
    for cuts in ([], np.arange(1, 120), np.unique(rng.integers(1, 120, 15))):
        assert counted_in_parts(depths, cuts) == truth


def test_parts_agree_for_any_depths_even_unknown_ones():
    rng = np.random.default_rng(0)
    depths = rng.uniform(-40, 40, (60, 80)).astype(np.float32)
    depths[rng.random(depths.shape) < 0.3] = np.nan
    whole = counted_in_parts(depths, [])
    assert whole == counted_in_parts(depths, np.arange(1, 60)) == counted_in_parts(depths, [7, 30])


def test_a_step_from_the_surroundings_of_another_membrane_comes_from_the_solvent():
    depths = np.array([[np.nan, np.nan], [12, 12], [-12, 5], [np.nan, np.nan]], np.float32)
    assert counted_in_parts(depths, [], np.inf) == [(0, 0, 3, -1)]
