"""Connected regions of a periodic voxel image, and how each joins its own images."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.vectors import Vector, cross, dot

from .minkowski import EACH_ENTRY, in_words, list_flagged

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


_ALONG_I, _ALONG_J, _ALONG_K = 1 << 42, 1 << 21, 1
"""A periodic image is one integer, the sum of these steps, so that images add as integers do."""


class _Forest(NamedTuple):
    parents: np.ndarray
    shifts: np.ndarray
    """The image in which each run touches its parent."""
    ranks: np.ndarray
    periods: np.ndarray
    """(R, 3): the first ``ranks`` of a row are independent ways round the cell."""


@kernel
def _find_changes(flat: np.ndarray, words: np.ndarray, places: np.ndarray) -> int:
    """List where a 0/1 array differs from its entry before, which at the start is 0; then its end.

    ``words`` hold eight entries each, which are compared at once. Gives the count.
    """
    count, before = signed(0), 0
    for word in range(len(words)):
        bits = int(words[word])
        count = list_flagged((bits ^ (bits << 8 | before)) & EACH_ENTRY, word, places, count)
        before = bits >> 56
    for place in range(8 * len(words), len(flat)):
        places[count] = place
        count, before = count + (flat[place] != before), signed(flat[place])
    places[count] = len(flat)
    return count + 1


@kernel
def _fill_runs(
    changes: np.ndarray, value: int, length: int, runs: np.ndarray, bounds: np.ndarray
) -> None:
    """Cut the stretches that have ``value``, which are every other one, at the ends of the lines."""
    count = line = 0
    for stretch in range(value, len(changes), 2):
        start, stop = signed(changes[stretch - 1]) if stretch else 0, signed(changes[stretch])
        while start < stop:
            while start >= (line + 1) * length:
                line += 1
                bounds[unsigned(line)] = count
            run, end = unsigned(count), min(stop, (line + 1) * length)
            runs[run, 0], runs[run, 1] = line, start - line * length
            runs[run, 2] = end - line * length
            start, count = end, count + 1
    for rest in range(line + 1, len(bounds)):
        bounds[rest] = count


@leaf
def _steps_of(image: int) -> Vector:
    i = (image + _ALONG_I // 2) // _ALONG_I
    j = (image - i * _ALONG_I + _ALONG_J // 2) // _ALONG_J
    return float(i), float(j), float(image - i * _ALONG_I - j * _ALONG_J)


@leaf
def _note_period(forest: _Forest, root: int, period: int) -> None:
    """Keep a way round the cell if it adds a direction. Products of whole numbers are exact."""
    rank, is_new = forest.ranks[root], period != 0
    if rank:
        across = cross(_steps_of(forest.periods[root, 0]), _steps_of(period))
        against = across if rank == 1 else _steps_of(forest.periods[root, 1])
        is_new = rank < 3 and dot(across, against) != 0.0
    if is_new:
        forest.periods[root, rank], forest.ranks[root] = period, rank + 1


@leaf
def _root(forest: _Forest, run: int) -> tuple[int, int]:
    """The root and the image of ``run`` from it. The run then hangs on the root itself."""
    root, shift = run, 0
    while forest.parents[root] != root:
        parent = forest.parents[root]
        forest.shifts[root] += forest.shifts[parent]
        forest.parents[root], shift = forest.parents[parent], shift + forest.shifts[root]
        root = signed(forest.parents[root])
    forest.parents[run], forest.shifts[run] = root, shift
    return root, shift


@leaf
def _merge(forest: _Forest, run: int, other: int, image: int) -> None:
    """``run`` touches that image of ``other``. In one region, a mismatch is a way round the cell."""
    (root, shift), (other_root, other_shift) = _root(forest, run), _root(forest, other)
    gap = shift + image - other_shift
    if root == other_root:
        _note_period(forest, root, gap)
        return
    if other_root < root:
        root, other_root, gap = other_root, root, -gap
    forest.parents[other_root], forest.shifts[other_root] = root, gap
    for known in range(forest.ranks[other_root]):
        _note_period(forest, root, forest.periods[other_root, known])


@hot_leaf
def _join(forest: _Forest, run: int, other: int, image: int, is_ahead: bool | np.bool_) -> None:
    """``_merge``, without the search for roots in the two commonest cases.

    Lines are taken in order and the lower root wins. So a root in a line that ``is_ahead`` has not
    been touched yet, and may hang on any run. And runs of one parent often tell nothing new.
    """
    parent, other_parent = forest.parents[unsigned(run)], forest.parents[unsigned(other)]
    shift = forest.shifts[unsigned(run)] + image
    if is_ahead and other_parent == other:
        forest.parents[unsigned(other)], forest.shifts[unsigned(other)] = parent, shift
        return
    if parent == other_parent:
        gap = shift - forest.shifts[unsigned(other)]
        if gap == 0 or (forest.ranks[parent] and gap == forest.periods[parent, 0]):
            return
    _merge(forest, run, other, image)


@kernel
def _join_all(
    forest: _Forest, runs: np.ndarray, bounds: np.ndarray, shape: tuple, neighbors: np.ndarray
) -> None:
    """Join each line's runs to those that they touch in the neighboring lines.

    A line that is set at both ends is joined to itself. Its slanting contacts across the end then
    follow from the straight ones.
    """
    n_i, n_j, n_k = shape
    for i in range(n_i):
        for j in range(n_j):
            line = i * n_j + j
            first, stop = signed(bounds[unsigned(line)]), signed(bounds[unsigned(line + 1)])
            if first == stop:
                continue
            at_start, at_end = runs[unsigned(first), 1] == 0, runs[unsigned(stop - 1), 2] == n_k
            if at_start and at_end:
                _join(forest, stop - 1, first, signed(_ALONG_K), np.bool_(False))
            for index in range(len(neighbors)):
                to_i, to_j = i + neighbors[index, 0], j + neighbors[index, 1]
                over_i, over_j = int(to_i >= n_i), int(to_j >= n_j) - int(to_j < 0)
                to = (to_i - over_i * n_i) * n_j + to_j - over_j * n_j
                others = signed(bounds[unsigned(to)]), signed(bounds[unsigned(to + 1)])
                image = over_i * _ALONG_I + over_j * _ALONG_J
                reach = neighbors[index, 2], neighbors[index, 3]
                _join_lines(forest, runs, (first, stop), others, reach, image, to > line)
                if at_start != at_end and others[0] < others[1]:
                    if at_end and reach[1] > 0 and runs[others[0], 1] == 0:
                        _merge(forest, stop - 1, others[0], image + _ALONG_K)
                    if at_start and reach[0] < 0 and runs[others[1] - 1, 2] == n_k:
                        _merge(forest, first, others[1] - 1, image - _ALONG_K)


@hot_leaf
def _join_lines(
    forest: _Forest,
    runs: np.ndarray,
    own: tuple,
    others: tuple,
    reach: tuple,
    image: int,
    is_ahead: bool,
) -> None:
    """Join the runs ``own[0]`` to ``own[1]`` to those of a line that they touch within ``reach``."""
    first = others[0]
    for run in range(own[0], own[1]):
        low, high = runs[unsigned(run), 1] + reach[0], runs[unsigned(run), 2] + reach[1]
        while first < others[1] and runs[unsigned(first), 2] <= low:
            first += 1
        other = first
        while other < others[1] and runs[unsigned(other), 1] < high:
            _join(forest, run, other, image, is_ahead)
            other += 1


@kernel
def _number_regions(forest: _Forest, regions: Regions) -> int:
    """Fill all but the runs of ``regions``, and give their number."""
    count = 0
    for run in range(len(regions.runs)):
        if forest.parents[run] == run:
            regions.of_run[run], regions.ranks[count] = count, forest.ranks[run]
            regions.sizes[count], count = 0, count + 1
        else:
            regions.of_run[run] = regions.of_run[forest.parents[run]]  # a parent always comes first
        regions.sizes[regions.of_run[run]] += regions.runs[run, 2] - regions.runs[run, 1]
    return count


def find_regions(image: np.ndarray, value: int, neighbors: np.ndarray) -> Regions:
    """The regions of a uint8 image that have ``value``. The cost goes with the number of runs."""
    flat, changes = image.ravel(), np.empty(image.size + 1, np.uint32)
    changes = changes[: _find_changes(flat, in_words(flat), changes)]
    bounds = np.zeros(image.shape[0] * image.shape[1] + 1, np.int64)
    runs = np.empty((len(changes) // 2 + len(bounds), 3), np.int32)
    _fill_runs(changes, value, image.shape[2], runs, bounds)
    n_runs = int(bounds[-1])
    parents, periods = np.arange(n_runs, dtype=np.uint32), np.empty((n_runs, 3), np.int64)
    forest = _Forest(parents, np.zeros(n_runs, np.int64), np.zeros(n_runs, np.int64), periods)
    _join_all(forest, runs, bounds, image.shape, neighbors)
    regions = Regions(runs[:n_runs], np.empty_like(parents), *np.empty((2, n_runs), np.int64))
    count = _number_regions(forest, regions)
    return Regions(regions.runs, regions.of_run, regions.sizes[:count], regions.ranks[:count])


@kernel
def paint_runs(image: np.ndarray, runs: np.ndarray, value: int) -> None:
    for run in range(len(runs)):
        i, j = divmod(runs[run, 0], image.shape[1])
        for k in range(runs[run, 1], runs[run, 2]):
            image[i, j, k] = value
