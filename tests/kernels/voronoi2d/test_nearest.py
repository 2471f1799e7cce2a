import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

from mdakit_membrane.kernels.voronoi2d.planar import nearest
from tests.kernels.voronoi2d.test_planar import CELLS, in_space


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
@pytest.mark.parametrize(("n_points", "extent"), [(1, 1), (7, 1), (300, 1), (600, 0.05)])
def test_nearest_points_agree_with_a_tree_of_all_images(cell, n_points, extent):
    cell, rng = np.array(cell, float), np.random.default_rng(n_points)
    points, queries = rng.uniform(0, extent, (n_points, 2)) @ cell, rng.random((203, 2)) @ cell
    shifts = np.mgrid[-4:5, -4:5].reshape(2, -1).T @ cell
    distances, images = KDTree((shifts[:, None] + points).reshape(-1, 2)).query(queries)
    sites, vectors = in_space(points + rng.choice(shifts, n_points), cell)
    probes = in_space(queries + rng.choice(shifts, len(queries)), cell)[0]
    for limit in (np.inf, 1.001 * np.median(distances)):
        expected = np.where(distances <= limit, images % n_points, -1)
        assert_array_equal(nearest(sites, probes, vectors, limit), expected)


def test_nothing_is_near_where_there_are_no_points():
    probes, vectors = in_space(np.ones((5, 2)), np.array(CELLS["square"], float))
    assert_array_equal(nearest(probes[:0], probes, vectors), [-1] * 5)
    assert len(nearest(probes, probes[:0], vectors)) == 0
