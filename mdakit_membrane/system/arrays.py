"""Index ranges, and arrays from what users pass."""

import numpy as np


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Concatenate ``arange(start, start + count)`` for each pair."""
    ends = np.cumsum(counts)
    return np.repeat(starts - (ends - counts), counts) + np.arange(ends[-1] if len(ends) else 0)


def bounds_of(counts: np.ndarray) -> np.ndarray:
    """(n + 1,): where each of n runs of these lengths starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def as_floats(values: object) -> np.ndarray:
    """A lone NaN if the values make no array of numbers, which then fails any check of shape."""
    try:
        return np.array(values, float, order="C")
    except (TypeError, ValueError):
        return np.array(np.nan)
