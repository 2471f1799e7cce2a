"""A Gaussian blur of a periodic grid, as passes of five taps along directions of its lattice."""

import math
from typing import Any

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import SINGLE_WIDTH as WIDTH
from mdakit_membrane.kernels.simd import load, store

Step = tuple[int, int, int]
Taps = tuple[float, float, float]
"""The weights of a node itself, of those one step away and of those two steps away."""

_PAIRS = [(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1)]


def blur_passes(covariance: np.ndarray) -> list[tuple[Step, Taps]]:
    """Passes whose convolutions together have a (3, 3) covariance.

    Selling's reduction writes any such matrix as a sum over six lattice directions, with weights
    that are not negative. That keeps the blur round on a skewed grid.
    """
    base = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, -1, -1)])
    while True:
        products = (base @ covariance @ base.T).tolist()
        i, j, k, m = max(_PAIRS, key=lambda pair: products[pair[0]][pair[1]])
        if products[i][j] < 1e-9:
            break
        base[[i, k, m]] = -base[i], base[k] + base[i], base[m] + base[i]
    return [
        (_across(base[k].tolist(), base[m].tolist()), taps)
        for i, j, k, m in _PAIRS
        if -products[i][j] > 2e-3
        for taps in _bell(-products[i][j])
    ]


def _across(a: list[int], b: list[int]) -> Step:
    """The cross product. That of numpy takes as long as a pass does."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _bell(variance: float) -> list[Taps]:
    """Exactly this variance, from equal three-point blurs that are taken two to a pass."""
    count = math.ceil(variance / 0.4)
    side = variance / count / 2
    middle = 1 - 2 * side
    passes = [(middle**2 + 2 * side**2, 2 * side * middle, side**2)] * (count // 2)
    if count % 2:
        passes.append((middle, side, 0.0))
    return passes


@leaf
def _moves(step: int, size: int) -> tuple:
    """From two steps back to two ahead, each as a move ahead by less than ``size``."""
    return -2 * step % size, -step % size, signed(0), step % size, 2 * step % size


@hot_leaf
def _moved(index: int, moves: tuple, size: int) -> tuple:
    a, b, d, e = index + moves[0], index + moves[1], index + moves[3], index + moves[4]
    return (
        a - size if a >= size else a,
        b - size if b >= size else b,
        index,
        d - size if d >= size else d,
        e - size if e >= size else e,
    )


@hot_leaf
def _places(rows: tuple, length: int, columns: tuple) -> tuple:
    """Five flat indices. They are never negative."""
    return (
        rows[0] * length + columns[0],
        rows[1] * length + columns[1],
        rows[2] * length + columns[2],
        rows[3] * length + columns[3],
        rows[4] * length + columns[4],
    )


@hot_leaf
def _picked(flat: np.ndarray, places: tuple) -> tuple:
    a, b, c, d, e = places
    return (
        flat[unsigned(a)],
        flat[unsigned(b)],
        flat[unsigned(c)],
        flat[unsigned(d)],
        flat[unsigned(e)],
    )


@hot_leaf
def _weighted(values: tuple, taps: tuple) -> Any:
    return (
        taps[0] * values[2] + taps[1] * (values[1] + values[3]) + taps[2] * (values[0] + values[4])
    )


def blur_along(
    source: np.ndarray, target: np.ndarray, in_use: np.ndarray, step: Step, taps: Taps
) -> np.ndarray:
    """One pass over a contiguous float32 grid.

    ``in_use`` flags the lines of ``source`` that are not all zero; that of ``target`` is returned.
    Lines that stay unused are not written, so they must be zero in ``target`` already.
    """
    now_in_use = np.empty(in_use.shape, bool)
    _blur_lines(
        source.ravel(), target.ravel(), source.shape, in_use.ravel(), now_in_use, step, taps
    )
    return now_in_use


@kernel
def _blur_lines(
    given: np.ndarray,
    blurred: np.ndarray,
    shape: tuple,
    used: np.ndarray,
    now_in_use: np.ndarray,
    step: Step,
    taps: Taps,
) -> None:
    """The nodes of a line whose taps do not wrap around are done eight at a time.

    The last eight may overlap those before, which writes the same values again.
    """
    n_i, n_j, n_k = shape
    weights = np.float32(taps[0]), np.float32(taps[1]), np.float32(taps[2])
    moves_i, moves_j, moves_k = _moves(step[0], n_i), _moves(step[1], n_j), _moves(step[2], n_k)
    low, high = 2 * abs(step[2]), n_k - 2 * abs(step[2])
    if high - low < WIDTH:
        low = high = 0
    for i in range(n_i):
        planes = _moved(i, moves_i, n_i)
        for j in range(n_j):
            lines = _places(planes, n_j, _moved(j, moves_j, n_j))
            flags = _picked(used, lines)
            now_in_use[i, j] = flags[0] | flags[1] | flags[2] | flags[3] | flags[4]
            if not now_in_use[i, j]:
                continue
            a, b, c, d, e = _places(
                lines, n_k, (-2 * step[2], -step[2], signed(0), step[2], 2 * step[2])
            )
            for start in range(low, high, WIDTH):
                k = min(start, high - WIDTH)
                lanes = (
                    load(given, a + k),
                    load(given, b + k),
                    load(given, c + k),
                    load(given, d + k),
                    load(given, e + k),
                )
                store(blurred, c + k, _weighted(lanes, weights))
            for rest in range(n_k - high + low):
                k = rest if rest < low else rest + high - low
                values = _picked(given, _places(lines, n_k, _moved(k, moves_k, n_k)))
                blurred[unsigned(c + k)] = _weighted(values, weights)
