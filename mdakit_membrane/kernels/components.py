"""Connected regions of a periodic voxel image, and how each joins its own images."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit import hot_leaf, kernel, leaf, signed
from mdakit_membrane.kernels.sheets import note_period
from mdakit_membrane.kernels.vectors import ZERO, Vector, add, dot, row, set_row, subtract

# Neighbors as rows of (di, dj, lowest dk, highest dk). The opposite ones are implied.
BY_FACES = np.array([(0, 1, 0, 0), (1, 0, 0, 0)])
BY_CORNERS = np.array([(0, 1, -1, 1), (1, -1, -1, 1), (1, 0, -1, 1), (1, 1, -1, 1)])
BY_TETRAHEDRA = np.array([(0, 1, 0, 1), (1, 0, 0, 1), (1, 1, 0, 1)])


class Regions(NamedTuple):
    runs: np.ndarray
    """(R, 3): the line ``i * n_j + j``, and the start and stop along k, of each run of voxels."""
    of_run: np.ndarray
    sizes: np.ndarray
    """(C,) in voxels."""
    ranks: np.ndarray
    """(C,), the number of independent directions in which each region joins its own image."""


class _Forest(NamedTuple):
    parents: np.ndarray
    shifts: np.ndarray
    """The image in which each run touches its parent."""
    periods: np.ndarray


@kernel
def _find_changes(flat: np.ndarray) -> np.ndarray:
    """The places where a 0/1 array differs from its entry before, which at the start is 0; then its end.

    Stretches without a change are passed over eight bytes at a time.
    """
    words, places = flat[: len(flat) // 8 * 8].view(np.int64), np.empty(len(flat) + 1, np.int32)
    count = current = 0
    for word in range(len(words) + 1):
        if word == len(words) or words[word] != current * 0x0101010101010101:
            for place in range(8 * word, min(8 * word + 8, len(flat))):
                places[count] = place
                count, current = count + (flat[place] != current), signed(flat[place])
    places[count] = len(flat)
    return places[: count + 1]


@leaf
def _fill_runs(
    changes: np.ndarray, value: int, length: int, runs: np.ndarray, bounds: np.ndarray
) -> None:
    """Cut the stretches that have ``value`` at the ends of the lines."""
    stretch = count = 0
    for line in range(len(bounds) - 1):
        start, end = line * length, (line + 1) * length
        while start < end:
            stop = min(signed(changes[stretch]), end)
            if stretch % 2 == value and stop > start:
                runs[count, 0], runs[count, 1], runs[count, 2] = (
                    line,
                    start - line * length,
                    stop - line * length,
                )
                count += 1
            start, stretch = stop, stretch + (stop == changes[stretch])
        bounds[line + 1] = count


@hot_leaf
def _root(forest: _Forest, run: int) -> tuple[int, Vector]:
    shift = ZERO
    while forest.parents[run] != run:
        parent = forest.parents[run]
        step = add(row(forest.shifts, run), row(forest.shifts, parent))
        forest.parents[run], shift = forest.parents[parent], add(shift, step)
        set_row(forest.shifts, run, step)
        run = forest.parents[run]
    return run, shift


@hot_leaf
def _join(forest: _Forest, run: int, other: int, image: Vector) -> None:
    """``run`` touches that image of ``other``. In one region, a mismatch is a way round the cell."""
    parent = forest.parents[run]
    if parent == forest.parents[other] and add(row(forest.shifts, run), image) == row(
        forest.shifts, other
    ):
        return
    (root, shift), (other_root, other_shift) = _root(forest, run), _root(forest, other)
    gap = subtract(add(shift, image), other_shift)
    if root == other_root:
        if gap != ZERO and gap != row(forest.periods[root], 0):
            note_period(forest.periods, root, gap)
        return
    if other_root < root:
        root, other_root, gap = other_root, root, subtract(ZERO, gap)
    forest.parents[other_root] = root
    set_row(forest.shifts, other_root, gap)
    for known in range(3):
        period = row(forest.periods[other_root], known)
        if dot(period, period) > 0.0:
            note_period(forest.periods, root, period)


@hot_leaf
def _join_lines(
    forest: _Forest,
    runs: np.ndarray,
    own: tuple,
    others: tuple,
    reach: tuple,
    image: Vector,
    length: int,
) -> None:
    """Join the runs ``own[0]`` to ``own[1]`` to those of a line that they touch within ``reach``."""
    if own[0] == own[1] or others[0] == others[1]:
        return
    first = others[0]
    for run in range(own[0], own[1]):
        while first < others[1] and runs[first, 2] <= runs[run, 1] + reach[0]:
            first += 1
        other = first
        while other < others[1] and runs[other, 1] < runs[run, 2] + reach[1]:
            _join(forest, run, other, image)
            other += 1
    if reach[1] > 0 and runs[own[1] - 1, 2] == length and runs[others[0], 1] == 0:
        _join(forest, own[1] - 1, others[0], add(image, (0.0, 0.0, 1.0)))
    if reach[0] < 0 and runs[own[0], 1] == 0 and runs[others[1] - 1, 2] == length:
        _join(forest, own[0], others[1] - 1, add(image, (0.0, 0.0, -1.0)))


@leaf
def _join_all(
    forest: _Forest, runs: np.ndarray, bounds: np.ndarray, shape: tuple, neighbors: np.ndarray
) -> None:
    n_i, n_j, n_k = shape
    for i in range(n_i):
        for j in range(n_j):
            own = (bounds[i * n_j + j], bounds[i * n_j + j + 1])
            if own[0] == own[1]:
                continue
            is_full = runs[own[0], 2] - runs[own[0], 1] == n_k
            if runs[own[0], 1] == 0 and runs[own[1] - 1, 2] == n_k:
                _join(forest, own[1] - 1, own[0], (0.0, 0.0, 1.0))
            for index in range(len(neighbors)):
                to_i, to_j = i + neighbors[index, 0], j + neighbors[index, 1]
                over_i, over_j = int(to_i >= n_i), int(to_j >= n_j) - int(to_j < 0)
                line = (to_i - over_i * n_i) * n_j + to_j - over_j * n_j
                others, image = (bounds[line], bounds[line + 1]), (1.0 * over_i, 1.0 * over_j, 0.0)
                if is_full:  # it touches them all, and joins its own image along k already
                    for other in range(others[0], others[1]):
                        _join(forest, own[0], other, image)
                else:
                    _join_lines(
                        forest,
                        runs,
                        own,
                        others,
                        (neighbors[index, 2], neighbors[index, 3]),
                        image,
                        n_k,
                    )


@kernel
def find_regions(image: np.ndarray, value: int, neighbors: np.ndarray) -> Regions:
    """The regions of a uint8 image that have ``value``. The cost goes with the number of runs."""
    changes, bounds = (
        _find_changes(image.reshape(-1)),
        np.zeros(image.shape[0] * image.shape[1] + 1, np.int64),
    )
    runs = np.empty((len(changes) // 2 + len(bounds), 3), np.int32)
    _fill_runs(changes, value, image.shape[2], runs, bounds)
    runs = runs[: bounds[-1]]
    shifts, periods = np.zeros((len(runs), 3), np.float32), np.zeros((len(runs), 3, 3), np.float32)
    forest = _Forest(np.arange(len(runs)), shifts, periods)
    _join_all(forest, runs, bounds, image.shape, neighbors)
    of_run, n_regions = np.empty(len(runs), np.int64), 0
    sizes, ranks = np.zeros(len(runs), np.int64), np.zeros(len(runs), np.int64)
    for run in range(len(runs)):
        if forest.parents[run] == run:
            for known in range(3):
                period = row(forest.periods[run], known)
                ranks[n_regions] += dot(period, period) > 0.0
            of_run[run], n_regions = n_regions, n_regions + 1
        else:
            of_run[run] = of_run[forest.parents[run]]  # a parent always comes first
        sizes[of_run[run]] += runs[run, 2] - runs[run, 1]
    return Regions(runs, of_run, sizes[:n_regions], ranks[:n_regions])


@kernel
def paint_runs(image: np.ndarray, runs: np.ndarray, value: int) -> None:
    for run in range(len(runs)):
        i, j = divmod(runs[run, 0], image.shape[1])
        for k in range(runs[run, 1], runs[run, 2]):
            image[i, j, k] = value
