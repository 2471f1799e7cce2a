"""Wrapping and clipping are independent ways to the same cells."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane.analyses.neighbors.kernels import tessellation


def tessellated(monkeypatch, *arguments):
    """The cells, those of clipping alone, and how many wrapping declined."""
    clip_cells, declined = tessellation.clip_cells, []

    def counting(task, sites, solids):
        declined.extend(sites)
        return clip_cells(task, sites, solids)

    with monkeypatch.context() as patch:
        patch.setattr(tessellation, "clip_cells", counting)
        usual = tessellation.tessellate(*arguments)
        patch.setattr(tessellation, "clip_cells", clip_cells)
        patch.setattr(tessellation.Wrapper, "wrap_cells", lambda _, at, solids: (solids, at >= 0))
        return usual, tessellation.tessellate(*arguments), len(declined)


def assert_same_cells(ours, theirs, n_points):
    assert_allclose(ours.volumes, theirs.volumes, rtol=1e-9)
    tables = np.zeros((2, len(ours.volumes), n_points))
    for table, solids in zip(tables, (ours, theirs), strict=True):
        for site, (start, stop) in enumerate(solids.face_spans):
            np.add.at(table[site], solids.across[start:stop], solids.shares[start:stop])
    assert_allclose(*tables, atol=1e-9)


def mirrored_sheet(rng, n):
    """Heights are rounded as in a file, so many sites and their ghosts lie on one circle."""
    sites = np.column_stack([rng.uniform(0, 120, (n, 2)), rng.normal(0, 3, n)])
    tops = np.round(rng.normal(11, 0.7, n)) * rng.choice([-1, 1], n)
    ghosts = np.column_stack([sites[:, :2], 2 * tops - sites[:, 2]])
    return np.vstack([sites, ghosts]), np.outer(np.tile(np.sign(tops), 2), (0, 0, 1))


@pytest.mark.parametrize("height", [45, 200])
@pytest.mark.parametrize("kept_apart", [False, True])
@pytest.mark.parametrize("farthest", [11.0, 50.0])
def test_a_sheet_with_ties_needs_no_clipping(monkeypatch, height, kept_apart, farthest):
    points, facing = mirrored_sheet(np.random.default_rng(height), 400)
    vectors = np.array([(120.0, 0, 0), (0, 120, 0), (30, 20, height)])
    arguments = (points, 400, vectors, facing if kept_apart else None, farthest)
    ours, theirs, n_declined = tessellated(monkeypatch, *arguments)
    assert_same_cells(ours, theirs, len(points))
    assert n_declined == 0
    assert np.isnan(ours.volumes).any() or farthest > 11


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5])
def test_declined_cells_fit_among_the_others(monkeypatch, gap):
    """Some points nearly coincide, and one has more faces than wrapping has room for."""
    rng = np.random.default_rng(0)
    points, shell = rng.uniform(0, 60, (500, 3)), rng.normal(size=(200, 3))
    shell /= np.linalg.norm(shell, axis=1, keepdims=True)
    points = np.vstack([points, points[:20] + gap * shell[:20], points[30] + shell])
    ours, theirs, n_declined = tessellated(monkeypatch, points, len(points), 60 * np.eye(3))
    assert_same_cells(ours, theirs, len(points))
    assert 0 < n_declined < len(points) / 2
    assert ours.volumes.sum() == pytest.approx(60**3, rel=1e-10)
