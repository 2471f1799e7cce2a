"""From atoms to periodic grids. Places are (N, 3) fractions of the cell, in any image."""

import math

import numpy as np

from mdakit_membrane.kernels.jit import kernel, leaf

_LANES = 4
"""Clouds that are counted side by side. Within one, each count waits for the voxel's last."""


@leaf
def _on_grid(fraction: float, size: int) -> float:
    return min((fraction - np.floor(fraction)) * size, size - 1e-9)


@leaf
def _wrapped(index: int, size: int) -> int:
    """For an index at most one period outside."""
    return index + size * (index < 0) - size * (index >= size)


@leaf
def _cloud_voxels(
    x: float, y: float, z: float, cloud: np.ndarray, shape: tuple, reach: float, voxels: np.ndarray
) -> None:
    """In floating point throughout, which vectorizes where 64-bit integers do not."""
    n_i, n_j, n_k = float(shape[0]), float(shape[1]), float(shape[2])
    may_cross = min(x, y, z, n_i - x, n_j - y, n_k - z) <= reach
    for point in range(len(voxels)):
        i, j, k = (
            np.floor(x + cloud[0, point]),
            np.floor(y + cloud[1, point]),
            np.floor(z + cloud[2, point]),
        )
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


@leaf
def _spline(fraction: float, size: int) -> tuple[tuple[int, int, int], tuple[float, float, float]]:
    place = _on_grid(fraction, size)
    node = int(place + 0.5)
    offset = place - node
    nodes = (_wrapped(node - 1, size), _wrapped(node, size), _wrapped(node + 1, size))
    return nodes, (0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2)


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
                share = weight * shares_i[a] * shares_j[b]
                for c in range(3):
                    density[nodes_i[a], nodes_j[b], nodes_k[c]] += share * shares_k[c]


@leaf
def _add_times(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]


@leaf
def _clear(line: np.ndarray) -> None:
    for k in range(len(line)):
        line[k] = 0.0


@kernel
def blur_along(
    source: np.ndarray, target: np.ndarray, in_use: np.ndarray, step: np.ndarray, taps: np.ndarray
) -> np.ndarray:
    """Convolve with an odd number of taps, spaced by an integer (3,) ``step``.

    ``in_use`` flags the lines of ``source`` that are not all zero; that of ``target`` is returned.
    Lines that stay unused are not written, so they must be zero in ``target`` already.
    """
    now_in_use = np.zeros_like(in_use)
    moves = np.empty((len(taps), 3), np.int64)
    for tap in range(len(taps)):
        for axis in range(3):
            moves[tap, axis] = (tap - len(taps) // 2) * step[axis] % source.shape[axis]
    _blur_lines(source, target, in_use, now_in_use, moves, taps)
    return now_in_use


@leaf
def _blur_lines(
    source: np.ndarray,
    target: np.ndarray,
    in_use: np.ndarray,
    now_in_use: np.ndarray,
    moves: np.ndarray,
    taps: np.ndarray,
) -> None:
    n_i, n_j, n_k = source.shape
    for i in range(n_i):
        for j in range(n_j):
            for tap in range(len(taps)):
                from_i, from_j = _wrapped(i + moves[tap, 0], n_i), _wrapped(j + moves[tap, 1], n_j)
                if not in_use[from_i, from_j]:
                    continue
                out, line, shift = target[i, j], source[from_i, from_j], moves[tap, 2]
                if not now_in_use[i, j]:
                    now_in_use[i, j] = True
                    _clear(out)
                _add_times(out[: n_k - shift], line[shift:], taps[tap])
                _add_times(out[n_k - shift :], line[:shift], taps[tap])


def blur_steps(covariance: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Integer steps and their taps, whose convolutions together have a (3, 3) covariance.

    Selling's reduction writes any such matrix as a sum over six lattice directions, with weights
    that are not negative. That keeps the blur round on a skewed grid.
    """
    base = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, -1, -1)])
    pairs = [(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1)]
    while True:
        products = base @ covariance @ base.T
        i, j, k, m = max(pairs, key=lambda pair: products[pair[:2]])
        if products[i, j] < 1e-9:
            break
        base[[i, k, m]] = -base[i], base[k] + base[i], base[m] + base[i]
    return [
        (np.cross(base[k], base[m]), _taps(-products[i, j]))
        for i, j, k, m in pairs
        if -products[i, j] > 2e-3
    ]


def _taps(variance: float) -> np.ndarray:
    """A bell of exactly this variance, from three-point steps."""
    n_steps, taps = math.ceil(variance / 0.4), np.ones(1)
    side = variance / n_steps / 2
    for _ in range(n_steps):
        taps = np.convolve(taps, (side, 1 - 2 * side, side))
    return taps[taps > 1e-6].astype(np.float32)
