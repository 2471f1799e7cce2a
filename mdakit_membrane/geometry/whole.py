"""A curved leaflet in one piece, for drawing."""

import numpy as np

from mdakit_membrane.kernels.pbc import shortest_images
from mdakit_membrane.kernels.voronoi2d.polygon import Cells, contacts


def made_whole(
    points: np.ndarray, cells: Cells, vectors: np.ndarray, is_finite: bool
) -> np.ndarray:
    """A finite leaflet is followed from cell to cell. Any other is cut at its widest gaps."""
    if not is_finite:
        fractions = points @ np.linalg.inv(vectors) % 1
        ordered = np.sort(fractions, axis=0)
        gaps = np.diff(ordered, axis=0, prepend=ordered[-1:] - 1)
        cuts = np.where(gaps.max(axis=0) > 0.05, ordered[gaps.argmax(axis=0), range(3)], 0)
        return np.where(fractions < cuts, fractions + 1, fractions) @ vectors
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    pairs = contacts(cells, np.arange(len(points)), 0.0, False)
    # By the shortest steps, as the cells at a disc's rim may touch those of its periodic images.
    lengths = np.linalg.norm(shortest_images(np.subtract(*points[pairs.T]), vectors), axis=1)
    graph = coo_array((lengths + 1, pairs.T), shape=(len(points), len(points)))
    graph = minimum_spanning_tree(graph.tocsr())
    order, parents = breadth_first_order(graph, int(np.argmin(cells.reach)), directed=False)
    steps = shortest_images(points - points[parents.clip(min=0)], vectors)
    whole = points[order[0]] + shortest_images(points - points[order[0]], vectors)
    for site in order[1:]:
        whole[site] = whole[parents[site]] + steps[site]
    return whole - whole.mean(axis=0)
