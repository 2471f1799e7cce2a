"""From atoms to periodic grids. Places are (N, 3) fractions of the cell, in any image."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, unsigned

_LANES = 4
"""Clouds that are counted side by side. Within one, each count waits for the voxel's last."""


@leaf
def _on_grid(fraction: float, size: int) -> float:
    return min((fraction - np.floor(fraction)) * size, size - 1e-9)


@leaf
def _cloud_voxels(
    x: float, y: float, z: float, cloud: np.ndarray, shape: tuple, reach: float, voxels: np.ndarray
) -> None:
    """In floating point throughout, which vectorizes where 64-bit integers do not."""
    n_i, n_j, n_k = float(shape[0]), float(shape[1]), float(shape[2])
    may_cross = min(x, y, z, n_i - x, n_j - y, n_k - z) <= reach
    for point in range(len(voxels)):
        i = np.floor(x + cloud[0, point])
        j = np.floor(y + cloud[1, point])
        k = np.floor(z + cloud[2, point])
        if may_cross:
            i += (n_i if i < 0.0 else 0.0) - (n_i if i >= n_i else 0.0)
            j += (n_j if j < 0.0 else 0.0) - (n_j if j >= n_j else 0.0)
            k += (n_k if k < 0.0 else 0.0) - (n_k if k >= n_k else 0.0)
        voxels[point] = np.int32((i * n_j + j) * n_k + k)


@kernel
def add_clouds(counts: np.ndarray, places: np.ndarray, cloud: np.ndarray, weight: int) -> None:
    """Count the points of a (3, P) cloud, given in voxels and smaller than the grid, at each place."""
    flat, voxels = counts.reshape(-1), np.zeros((_LANES, cloud.shape[1]), np.int32)
    (n_i, n_j, n_k), reach = counts.shape, 0.0
    for step in cloud.flat:
        reach = max(reach, abs(step) + 1e-6)
    stride = (len(places) + _LANES - 1) // _LANES
    for first in range(stride):
        for lane in range(_LANES):
            atom = min(first + lane * stride, len(places) - 1)
            x, y = _on_grid(places[atom, 0], n_i), _on_grid(places[atom, 1], n_j)
            z = _on_grid(places[atom, 2], n_k)
            _cloud_voxels(x, y, z, cloud, counts.shape, reach, voxels[lane])
        for point in range(cloud.shape[1]):
            for lane in range(_LANES):
                is_atom = first + lane * stride < len(places)
                flat[np.uint32(voxels[lane, point])] += weight * is_atom


SPLINE_VARIANCE = 0.25
"""Of ``add_splines`` along each axis, in squared grid steps, wherever the atom lies."""


@hot_leaf
def _spline(fraction: float, size: int) -> tuple[tuple, tuple]:
    """The three nearest nodes along one axis, and their shares."""
    place = (fraction - np.floor(fraction)) * size
    nearest = np.floor(place + 0.5)
    node = int(nearest) if nearest < size else 0
    before, after = node - 1 if node else size - 1, node + 1 if node + 1 < size else 0
    offset, half = np.float32(place - nearest), np.float32(0.5)
    low, high = half - offset, half + offset
    shares = half * low * low, np.float32(0.75) - offset * offset, half * high * high
    return (unsigned(before), unsigned(node), unsigned(after)), shares


@kernel
def add_splines(density: np.ndarray, in_use: np.ndarray, places: np.ndarray, weight: float) -> None:
    """Share ``weight`` among the 27 nodes around each place, by quadratic B-splines, and flag their lines."""
    for atom in range(len(places)):
        nodes_i, shares_i = _spline(places[atom, 0], density.shape[0])
        nodes_j, shares_j = _spline(places[atom, 1], density.shape[1])
        nodes_k, shares_k = _spline(places[atom, 2], density.shape[2])
        for a in range(3):
            for b in range(3):
                in_use[nodes_i[a], nodes_j[b]] = True
                share = np.float32(weight) * shares_i[a] * shares_j[b]
                for c in range(3):
                    density[nodes_i[a], nodes_j[b], nodes_k[c]] += share * shares_k[c]
