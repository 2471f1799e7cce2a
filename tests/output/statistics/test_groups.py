import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane.output.statistics.groups import Grouper


@pytest.mark.parametrize(("n_values", "step"), [(7, 1), (180, 3)])
def test_whole_numbers_get_whole_bins(n_values, step):
    values = np.tile(np.arange(n_values, dtype=float), (20, 1))
    block = values, np.ones(values.shape, np.int8)
    edges, densities = Grouper(["A"], np.zeros(n_values, int), ()).histograms(lambda: [block], 60)
    assert_allclose(edges, np.arange(-0.5, n_values, step))
    assert_allclose(densities["all"], 1 / n_values)
