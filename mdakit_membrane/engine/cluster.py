"""The workers of a dask.distributed cluster."""

import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError

from .job import Job, Outcome, Parcel, Tick

_FEWEST_QUEUED = 32
"""An adaptive cluster grows only if tasks are waiting."""


def active_client() -> Any:
    """The current ``distributed.Client``, or None."""
    try:
        return sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return None


@contextmanager
def joined(address: str) -> Iterator[Any]:
    """A client of the scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise MembraneError(
            "Joining a cluster needs dask: install the 'dask' extra, or pip install distributed."
        ) from None
    try:
        # As the default, one that fails to connect would stay so for the rest of the process.
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MembraneError(
            f"No scheduler answers at {address} ({' '.join(str(error).split())[:120]}): "
            "give the address that 'dask scheduler' prints."
        ) from None
    with client, client.as_current():
        yield client


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def n_workers(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        """The parcel is a task and not scattered data, so that it survives a worker's death."""
        from distributed import KilledWorker, as_completed

        parcel = self._client.submit(Parcel, *Parcel.of(job), pure=False)
        waiting, finished = enumerate(parts), as_completed()
        running: dict[Any, int] = {}
        room, checked = 0, 0
        try:
            for done in range(len(parts)):
                if done >= checked:  # workers may have joined
                    room, checked = max(_FEWEST_QUEUED, 2 * self.n_workers), done + _FEWEST_QUEUED
                for index, numbers in islice(waiting, max(0, room - len(running))):
                    future = self._client.submit(
                        Parcel.compute, parcel, numbers, pure=False, priority=-index
                    )
                    running[future] = index
                    finished.add(future)
                future = next(finished)
                index, outcome = running.pop(future), future.result()
                tick(len(parts[index]))
                yield index, outcome
        except KilledWorker:
            raise ChildProcessError(
                "Several workers died on the same frames, as when their memory is too small"
            ) from None
        finally:
            for future in (*running, parcel):
                future.release()
