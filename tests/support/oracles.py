"""Periodic geometry by brute force, with Qhull on a tiling."""

from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, Voronoi


def tiled(points, cell, reach=1):
    """(n, 2) points wrapped into the (2, 2) cell, then their images."""
    points = points - np.floor(points @ np.linalg.inv(cell)) @ cell
    steps = sorted(product(range(-reach, reach + 1), repeat=2), key=any)
    return np.vstack([points + np.array(step) @ cell for step in steps])


def voronoi(points, cell, reach=1):
    """Areas, and the set of ordered pairs of different neighbors."""
    n, diagram = len(points), Voronoi(tiled(points, cell, reach))
    regions = [diagram.regions[index] for index in diagram.point_region[:n]]
    assert all(-1 not in region for region in regions)
    areas = np.array([ConvexHull(diagram.vertices[region]).volume for region in regions])
    pairs = {(a % n, b % n) for a, b in diagram.ridge_points if min(a, b) < n and a % n != b % n}
    return areas, pairs | {pair[::-1] for pair in pairs}


def triangles(points, queries, cell, reach=1):
    """The corners and barycentric weights of the Delaunay triangle around each query."""
    mesh, queries = Delaunay(tiled(points, cell, reach)), tiled(queries, cell, 0)
    simplex = mesh.find_simplex(queries)
    transform = mesh.transform[simplex]
    weights = np.einsum("qij,qj->qi", transform[:, :2], queries - transform[:, 2])
    return mesh.simplices[simplex] % len(points), np.column_stack([weights, 1 - weights.sum(1)])


def assert_same(found, expected, rtol=0):
    """Results, or any nest of dicts, lists and arrays."""
    if hasattr(expected, "keys"):
        assert list(found) == list(expected)
        for key in expected:
            assert_same(found[key], expected[key], rtol)
    elif np.asarray(expected).dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=rtol)
    else:
        np.testing.assert_array_equal(found, expected)
