"""What ``backend=`` stands for, and how the frames are shared out."""

from collections.abc import Generator, Sequence
from typing import Protocol

import numpy as np
from MDAnalysis.analysis.backends import BackendBase

from mdakit_membrane.kernels import threads

from . import workers
from .cluster import Cluster, active_client
from .job import Job, Outcome, Parcel, Tick

_PARTS_PER_WORKER = 8


class Backend(Protocol):
    @property
    def n_workers(self) -> int: ...

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Each part's index and outcome, in any order. Closing the generator stops the work."""


class Serial:
    n_workers = 1

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        for index, numbers in enumerate(parts):
            yield index, job.compute(numbers, tick)


class Processes:
    """Worker processes on this machine, which share its cores."""

    def __init__(self, n_workers: int) -> None:
        self.n_workers = n_workers

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        n_workers = min(self.n_workers, len(parts))
        if sum(map(len, parts)) > 4 * n_workers:
            job.warm_up(parts[0][0])  # here, and not once in each worker
        n_threads = max(1, threads.count() // max(n_workers, 1))
        with workers.started(Parcel.of(job).prepare_worker, n_workers, n_threads) as running:
            yield from workers.outcomes(running, parts, tick)


class Custom:
    """An instance of MDAnalysis's ``BackendBase``. It reports nothing before the end."""

    def __init__(self, backend: BackendBase) -> None:
        self._backend, self.n_workers = backend, getattr(backend, "n_workers", 1)

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        outcomes = self._backend.apply(Parcel.of(job).compute, list(parts))
        tick(sum(map(len, parts)))
        yield from enumerate(outcomes)


def backend_for(backend: str | BackendBase, n_workers: int) -> Backend:
    """Without an active client, ``"dask"`` means local processes, as it does in MDAnalysis."""
    if not isinstance(backend, str):
        return Custom(backend)
    if backend == "dask" and (client := active_client()) is not None:
        return Cluster(client)
    return Serial() if backend == "serial" else Processes(n_workers)


def parts_for(backend: Backend, numbers: np.ndarray, n_parts: int | None) -> list[np.ndarray]:
    """Cut the frames into parts. By default the last are the shortest, so that no worker idles."""
    if n_parts is not None:
        return np.array_split(numbers, min(n_parts, len(numbers)))
    n_parts = min(_PARTS_PER_WORKER * backend.n_workers, len(numbers))
    if isinstance(backend, Custom):  # it may deal out runs of parts beforehand
        return np.array_split(numbers, n_parts)
    shares = np.cumsum(np.arange(n_parts, 0, -1))
    ends = np.arange(1, n_parts + 1) + (len(numbers) - n_parts) * shares // shares[-1]
    return np.split(numbers, ends[:-1])
