import numpy as np

from mdakit_membrane.system import graphs

SQUARE_AND_PAIR = np.array([[0, 1], [1, 2], [2, 3], [3, 0], [4, 5]], np.int64)


def test_indices_have_the_32_bits_that_older_scipy_needs():
    matrix = graphs.adjacency(*SQUARE_AND_PAIR.T, (7, 7))
    assert matrix.indices.dtype == matrix.indptr.dtype == np.int32


def test_components():
    assert graphs.components(7, SQUARE_AND_PAIR).tolist() == [0, 0, 0, 0, 1, 1, 2]
    assert graphs.components(3, SQUARE_AND_PAIR[:0]).tolist() == [0, 1, 2]


def test_path_lengths():
    assert graphs.path_lengths(6, SQUARE_AND_PAIR, [1]).tolist() == [[1, 0, 1, 2, np.inf, np.inf]]


def test_the_spanning_tree_drops_the_longest_edge_and_keeps_one_of_no_length():
    order, parents = graphs.spanning_tree(6, SQUARE_AND_PAIR, np.array([0.0, 1, 5, 2, 1]), 2)
    assert order.tolist() == [2, 1, 0, 3]
    assert parents.tolist() == [1, 2, 0, 0, 0, 0]
