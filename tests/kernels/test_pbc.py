from itertools import product

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

from mdakit_membrane.kernels.cell_list import nearest_points
from mdakit_membrane.kernels.pbc import cell_vectors, minimum_images
from tests.membranes.builders import CELLS, wrapped

BOXES = CELLS | {"dodecahedron": [80, 80, 80, 60, 60, 90]}


def shortest_by_search(offsets, box):
    steps = np.array(list(product(range(-4, 5), repeat=3))) @ triclinic_vectors(box, dtype=float)
    return np.linalg.norm(wrapped(offsets, box)[..., None, :] + steps, axis=-1).min(axis=-1)


@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_images_are_the_shortest(box):
    vectors = cell_vectors(np.array(box, float))
    assert_allclose(vectors, triclinic_vectors(box, dtype=float), atol=1e-9)
    offsets = np.random.default_rng(0).normal(0, 200, (300, 3))
    lengths = np.linalg.norm(minimum_images(offsets, vectors), axis=1)
    assert_allclose(lengths, shortest_by_search(offsets, box))


@pytest.mark.parametrize("box", BOXES.values(), ids=BOXES)
def test_the_grid_finds_the_nearest_point(box):
    points, queries = np.random.default_rng(1).normal(0, 200, (2, 30, 3))
    distances = shortest_by_search(points - queries[:, None], box)
    index, offsets = nearest_points(points, queries, cell_vectors(np.array(box, float)), 5.0, 20.0)
    assert (index == np.where(distances.min(1) <= 20, distances.argmin(1), -1)).all()
    assert_allclose(np.linalg.norm(offsets, axis=1)[index >= 0], distances.min(1)[index >= 0])
