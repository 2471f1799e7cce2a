"""Threads for very large frames.

Kernels release the GIL, so plain threads can each run one on a range of sites. They live for one
call only: no pool exists when a process forks, and numba's threading layers are never started.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")
_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)

FEWEST_SITES = 10_000
"""For each thread. With fewer, starting it costs more than it saves."""


def count() -> int:
    """The cores that this process may use, unless a worker's share or the environment says less."""
    if (limit := _LIMIT.get()) is not None:
        return limit
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (text := os.environ.get(name, "")).isdigit():
            return max(1, min(int(text), cores or 1))
    return cores or 1


@contextmanager
def at_most(n_threads: int) -> Iterator[None]:
    token = _LIMIT.set(n_threads)
    try:
        yield
    finally:
        _LIMIT.reset(token)


def over_ranges(work: Callable[[int, int], _T], n_sites: int) -> list[_T]:
    """``work(start, stop)`` for ranges that cover the sites, in their order."""
    n_threads = 1 if n_sites < 2 * FEWEST_SITES else min(count(), n_sites // FEWEST_SITES)
    if n_threads == 1:
        return [work(0, n_sites)]
    bounds = [n_sites * index // n_threads for index in range(n_threads + 1)]
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(work, bounds[:-1], bounds[1:]))
