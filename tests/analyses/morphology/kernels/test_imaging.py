import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_membrane.analyses.morphology.kernels.imaging import add_clouds


@pytest.mark.parametrize("n_atoms", [0, 1, 2, 3, 4, 5, 6, 7, 50])
def test_each_point_of_each_cloud_is_counted_once(n_atoms):
    rng, shape = np.random.default_rng(n_atoms), (5, 6, 7)
    places, cloud = rng.uniform(-2, 2, (n_atoms, 3)), rng.uniform(-2, 2, (3, 27))
    voxels = np.floor((places * shape)[:, None] + cloud.T).astype(int) % shape
    counts, expected = np.zeros((2, *shape), np.int32)
    np.add.at(expected, tuple(voxels.reshape(-1, 3).T), -1)
    add_clouds(counts, places, cloud, -1)
    assert_array_equal(counts, expected)
