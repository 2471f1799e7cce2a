"""Joining the results of a run's parts in memory.

Arrays with a row for each frame move into their whole as the parts arrive. Keeping them until the
end would take twice the memory, and copying them then would leave all workers idle.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from MDAnalysis.analysis.results import Results, ResultsGroup

from mdakit_membrane.engine.job import Part


class Joiner(ResultsGroup):
    """Results are joined along their first axis, unless the lookup says otherwise."""

    def merge(self, objects: list[Results], require_all_aggregators: bool = True) -> Results:
        self._lookup: dict = dict.fromkeys(objects[0], _concatenate) | self._lookup
        return super().merge(objects, require_all_aggregators)


def gather(
    computed: Iterable[tuple[int, Part]], sizes: Sequence[int], joiner: ResultsGroup
) -> Part:
    """Join parts of ``sizes`` frames, which may arrive in any order."""
    ends = np.cumsum(sizes)
    arrived: dict[int, Part] = {}
    wholes: dict[tuple, np.ndarray] = {}
    for index, part in computed:
        arrived[index] = part
        for number, results in enumerate([part.results, *part.results.get("members", ())]):
            for name, rows in list(results.items()):
                if len(sizes) > 1 and _is_table(rows, sizes[index]):
                    key = (number, name, rows.dtype, rows.shape[1:])
                    if key not in wholes:
                        wholes[key] = np.empty((ends[-1], *rows.shape[1:]), rows.dtype)
                    results[name] = wholes[key][ends[index] - sizes[index] : ends[index]]
                    results[name][:] = rows
    frames, times, merged = zip(*(arrived[index] for index in range(len(sizes))), strict=True)
    return Part(np.concatenate(frames), np.concatenate(times), joiner.merge(list(merged)))


def _is_table(value: Any, n_rows: int) -> bool:
    return type(value) is np.ndarray and value.ndim > 1 and len(value) == n_rows


def _concatenate(pieces: list[Any]) -> np.ndarray:
    """Pieces that already lie side by side in one array need no copy."""
    whole: Any = getattr(pieces[0], "base", None)
    if _is_table(whole, sum(map(len, pieces))):
        places = np.split(whole, np.cumsum([len(piece) for piece in pieces[:-1]]))
        if all(
            getattr(piece, "__array_interface__", None) == place.__array_interface__
            for piece, place in zip(pieces, places, strict=True)
        ):
            return whole
    return np.concatenate(pieces)
