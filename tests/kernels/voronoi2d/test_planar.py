import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane.kernels import threads
from mdakit_membrane.kernels.voronoi2d.planar import locate, tessellate
from mdakit_membrane.kernels.voronoi2d.polygon import contacts
from tests.support import oracles
from tests.support.marks import thorough

CELLS = {
    "square": [[80, 0], [0, 80]],
    "oblong": [[300, 0], [0, 21]],
    "hexagonal": [[90, 0], [-45, 77.94]],
    "skewed": [[70, 0], [160, 60]],
}


def in_space(points, cell):
    vectors = np.zeros((3, 3))
    vectors[:2, :2] = cell
    return np.column_stack([points, np.zeros(len(points))]), vectors


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
@pytest.mark.parametrize("n_points", [1, 2, 3, 7, 150])
def test_cells_agree_with_qhull(cell, n_points):
    cell = np.array(cell, float)
    for seed in range(4):
        points = np.random.default_rng(seed).uniform(-3, 3, (n_points, 2)) @ cell
        cells = tessellate(*in_space(points, cell))
        areas, pairs = oracles.voronoi(points, cell, reach=2 if n_points > 100 else 9)
        assert_allclose(cells.areas, areas, rtol=1e-9)
        assert set(map(tuple, contacts(cells, np.arange(n_points), 1e-9, False))) == pairs
        counts = np.bincount([site for site, _ in pairs], minlength=n_points)
        assert ((cells.n_edges == counts) | (cells.shortest == 0)).all()


def test_threads_give_the_same_cells_of_many_sites(monkeypatch):
    cell = 6.0 * np.array(CELLS["hexagonal"])
    points = np.random.default_rng(0).uniform(0, 1, (4501, 2)) @ cell
    alone = tessellate(*in_space(points, cell))
    assert_allclose(alone.areas.sum(), np.linalg.det(cell), rtol=1e-12)
    assert alone.n_edges.sum() == 6 * len(points)  # Euler's formula on a torus
    monkeypatch.setattr(threads, "FEWEST_SITES", 1000)
    with threads.at_most(4):
        shared = tessellate(*in_space(points, cell))
    assert np.array_equal(alone.areas, shared.areas)
    pairs = [contacts(each, np.arange(len(points)), 0.0, False) for each in (alone, shared)]
    assert np.array_equal(*pairs)


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
@pytest.mark.parametrize("n_points", [3, 7, 40, *thorough(150)])
def test_triangles_agree_with_qhull(cell, n_points):
    cell, rng = np.array(cell, float), np.random.default_rng(n_points)
    points, queries = rng.uniform(-2, 2, (n_points, 2)) @ cell, rng.uniform(-2, 2, (300, 2)) @ cell
    heights = rng.normal(size=n_points)
    sites, vectors = in_space(points, cell)
    corners, weights = locate(sites, in_space(queries, cell)[0], vectors)
    true_corners, true_weights = oracles.triangles(points, queries, cell, reach=9)
    assert_allclose(
        (heights[corners] * weights).sum(1),
        (heights[true_corners] * true_weights).sum(1),
        atol=1e-8,
    )


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-9, 1e-6])
@pytest.mark.parametrize("angle", [0, 0.3])
def test_a_square_lattice_has_exact_cells_and_four_neighbors(noise, angle):
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = np.mgrid[:9, :9].reshape(2, -1).T * 7.7 + np.random.default_rng(0).normal(
        0, noise, (81, 2)
    )
    sites, vectors = in_space(points @ rotation, 9 * 7.7 * rotation)
    cells = tessellate(sites, vectors)
    assert_allclose(cells.areas, 7.7**2, rtol=1e-5)
    assert (np.bincount(contacts(cells, np.arange(81), 1e-4, False)[:, 0]) == 4).all()
    for step in ((0, 0), (3.85, 0), (3.85, 3.85)):  # on a site, on an edge, at a circle's center
        _, weights = locate(sites, sites + np.append(step @ rotation, 0), vectors)
        assert weights.min() > -1e-8
        assert_allclose(weights.max(axis=1), 0.5 if any(step) else 1, atol=1e-5)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-7, 1e-5])
def test_sites_that_all_but_coincide_share_one_cell(gap):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        points, cell = rng.uniform(0, 60, (40, 2)), np.array(CELLS["hexagonal"], float)
        single = tessellate(*in_space(points, cell)).areas
        doubled = np.vstack([points, points[:10] + gap * rng.normal(size=(10, 2))])
        areas = tessellate(*in_space(doubled, cell)).areas
        assert_allclose(areas[:10] + areas[40:], single[:10], rtol=1e-4)
        assert_allclose(areas.sum(), np.linalg.det(cell), rtol=1e-7)
        if gap == 0:
            assert_allclose(areas[40:], single[:10] / 2)


@pytest.mark.parametrize("layout", ["line", "circle", "cluster", "coarse"])
def test_awkward_layouts_fill_the_cell(layout):
    rng, turn = np.random.default_rng(1), np.linspace(0, 2 * np.pi, 300, endpoint=False)
    points = {
        "line": np.column_stack([np.linspace(0, 79, 50), np.zeros(50)]),
        "circle": np.vstack([np.column_stack([np.cos(turn), np.sin(turn)]) * 20, [(0, 0)]]),
        "cluster": np.vstack([rng.normal(0, 1, (1500, 2)), rng.uniform(0, 80, (30, 2))]),
        "coarse": rng.integers(0, 16, (400, 2)) * 5.0,
    }[layout]
    areas = tessellate(*in_space(points, CELLS["square"])).areas
    assert areas.min() > 0
    assert_allclose(areas.sum(), 6400, rtol=1e-9)
