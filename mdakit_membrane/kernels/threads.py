"""Threads for very large frames.

Kernels release the GIL, so plain threads can each run one on a range of sites. They live for one
call only: no pool exists when a process forks, and numba's threading layers are never started.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from .jit.decorators import leaf

Share = tuple[int, int]
"""A thread's number, and how many there are."""

_T = TypeVar("_T")
_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)

FEWEST_SITES = 10_000
"""The fewest sites for a thread. With fewer, starting it costs more than it saves."""
_MOST_THREADS = 8
"""The steps that run on one thread outweigh what more could gain."""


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
    """Within the block, ``count`` gives this number of threads."""
    token = _LIMIT.set(n_threads)
    try:
        yield
    finally:
        _LIMIT.reset(token)


def in_shares(n_sites: int, work: Callable[..., _T], *arguments: Any) -> list[_T]:
    """Call ``work(*arguments, share)`` on as many threads as ``n_sites`` is worth; list the results."""
    worth = min(n_sites // FEWEST_SITES, _MOST_THREADS)
    if worth < 2 or (n_threads := min(count(), worth)) == 1:
        return [work(*arguments, (0, 1))]
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(lambda index: work(*arguments, (index, n_threads)), range(n_threads)))


@leaf
def range_of(share: Share, length: int) -> tuple[int, int]:
    """The start and the stop of a thread's part of ``range(length)``."""
    return length * share[0] // share[1], length * (share[0] + 1) // share[1]
