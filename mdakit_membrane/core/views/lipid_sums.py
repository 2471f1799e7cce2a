"""Each frame's sums of per-lipid values, from which summaries and warnings are made.

In the command the workers take them, so that no one need read all values again. Its file keeps those
by species and leaflet. They are used only while the values are on disk, where they cannot change.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.output.statistics.groups import tally
from mdakit_membrane.storage.stored_array import StoredArray

Measure = Callable[[Any], np.ndarray]
"""From a view of some frames to an (n, L) array."""

_BY_GROUP, _OVERALL = "tally_of_", "totals_of_lipids"
_ROWS_AT_ONCE = 1024


class Totals(NamedTuple):
    """Of the main values, (F,) each."""

    sums: np.ndarray
    n_known: np.ndarray
    n_missing: np.ndarray
    n_missing_outside: np.ndarray
    """Of lipids in no leaflet."""


def measure_of(result: str) -> Measure:
    return lambda block: block.results[result]


def digests(analysis: Any) -> dict[str, Callable[[], np.ndarray]]:
    """What a worker adds to its results, by name."""
    found: dict[str, Callable[[], np.ndarray]] = {
        f"_{_BY_GROUP}{name}": partial(_all_tallies, analysis, measure)
        for name, measure in analysis._measures().items()
    }
    if found:
        found[f"_{_OVERALL}"] = partial(_totals, analysis)
    return found


def take_totals(analysis: Any) -> Totals:
    """Those of the workers, which are not kept, or else from a pass over the values."""
    table = analysis.internal.pop(_OVERALL, None)
    return Totals(*(_totals(analysis) if table is None else table).T)


def _totals(analysis: Any) -> np.ndarray:
    tables = []
    for block in analysis._blocks():
        values = np.asarray(block._values(), float)
        missing, is_kept = np.isnan(values), ~block._lost_rows()
        known = np.isfinite(values) & is_kept[:, None]
        flags = (known, missing, missing & (block.results.leaflets == 0))
        counts = [np.count_nonzero(each, axis=1) for each in flags]
        tables.append(np.column_stack([np.where(known, values, 0).sum(axis=1), *counts]))
    return np.concatenate(tables)


def tallies(analysis: Any, measure: str | Measure) -> Iterator[np.ndarray]:
    """As `tally` gives them, for one run of frames after another.

    A name is that of a result, or of one of ``_measures()``.
    """
    if not isinstance(measure, str):
        yield from _fresh_tallies(analysis, measure)
        return
    stored = analysis.internal.get(_BY_GROUP + measure) if _are_valid(analysis) else None
    if stored is None:
        yield from _fresh_tallies(analysis, analysis._measures().get(measure, measure_of(measure)))
        return
    for start in range(0, len(stored), _ROWS_AT_ONCE):
        yield stored[start : start + _ROWS_AT_ONCE]


def _fresh_tallies(analysis: Any, measure: Measure) -> Iterator[np.ndarray]:
    names, species = analysis.lipids.distinct_names
    for values, leaflets in analysis._kept(measure):
        yield tally(values, leaflets, species, len(names))


def _all_tallies(analysis: Any, measure: Measure) -> np.ndarray:
    return np.concatenate(list(_fresh_tallies(analysis, measure)))


def _are_valid(analysis: Any) -> bool:
    outputs, results = analysis.outputs, analysis.results
    by_lipid = [name for name, each in outputs.items() if each.axes[:2] == ("frame", "lipid")]
    are_on_disk = (isinstance(results[name], StoredArray) for name in by_lipid if name in results)
    return analysis._mask is None and all(are_on_disk)


def without_stale(analysis: Any) -> dict[str, Any]:
    """Its ``internal``, as it may be saved."""
    if _are_valid(analysis):
        return analysis.internal
    return {
        name: each for name, each in analysis.internal.items() if not name.startswith(_BY_GROUP)
    }
