"""Sparse graphs from lists of edges. SciPy's ``csgraph`` is given no graph that is made elsewhere."""

from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array


def adjacency(rows: Any, columns: Any, shape: tuple, weights: Any = None) -> csr_array:
    """The matrix with a weight, by default 1, at each (row, column). Repeated entries add up.

    Its indices have 32 bits, as ``csgraph`` takes no others before SciPy 1.17.
    """
    places = np.asarray(rows, np.int32), np.asarray(columns, np.int32)
    return csr_array((np.ones(len(rows)) if weights is None else weights, places), shape=shape)


def components(n_nodes: int, edges: np.ndarray) -> np.ndarray:
    """The label of each node's connected component, from (n, 2) edges."""
    graph = adjacency(edges[:, 0], edges[:, 1], (n_nodes, n_nodes))
    return csgraph.connected_components(graph, directed=False)[1]


def path_lengths(n_nodes: int, edges: np.ndarray, sources: list[int]) -> np.ndarray:
    """(sources, nodes): the fewest edges between them, or infinity."""
    graph = adjacency(edges[:, 0], edges[:, 1], (n_nodes, n_nodes))
    return csgraph.shortest_path(graph, directed=False, indices=sources)


def spanning_tree(n_nodes: int, edges: np.ndarray, lengths: np.ndarray, root: int) -> tuple:
    """The minimum spanning tree: its nodes breadth first from ``root``, and each node's parent.

    The root, and a node that it does not reach, have parent 0.
    """
    graph = adjacency(edges[:, 0], edges[:, 1], (n_nodes, n_nodes), lengths + 1)  # 0 is no edge
    order, parents = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), root, False)
    return order, parents.clip(min=0)
