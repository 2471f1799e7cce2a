"""Worker processes that report their progress, and that never outlive their parent.

The standard library's pools do neither, and can hang when they are stopped in the middle of a reply.
"""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mdakit_membrane.engine import messages
from mdakit_membrane.engine.job import Job, Outcome, Parcel, Tick
from mdakit_membrane.kernels import threads

_SECONDS_PER_REPORT = 0.2


class Processes:
    def __init__(self, n_workers: int) -> None:
        self.n_workers = n_workers

    def compute(
        self, job: Job[Outcome], parts: Sequence[np.ndarray], tick: Tick
    ) -> Generator[tuple[int, Outcome], None, None]:
        """Each part's index and outcome, as they finish."""
        n_workers, waiting = min(self.n_workers, len(parts)), iter(enumerate(parts))
        if sum(map(len, parts)) > 4 * n_workers:
            job.warm_up(parts[0][0])  # here, and not once in each worker
        parcel, n_threads = Parcel.of(job), max(1, threads.count() // max(n_workers, 1))
        workers: dict[Any, multiprocessing.Process] = {}
        try:
            for _ in range(n_workers):
                pipe, far_end = multiprocessing.Pipe()
                worker = multiprocessing.Process(
                    target=_serve, args=(far_end, parcel, n_threads), daemon=True
                )
                worker.start()
                workers[pipe] = worker
                far_end.close()
                pipe.send(next(waiting))
            del parcel
            for _ in parts:
                pipe, outcome = _next_outcome(workers, tick)
                if (task := next(waiting, None)) is not None:
                    pipe.send(task)
                yield outcome
        finally:
            for pipe, worker in workers.items():
                worker.kill()
                worker.join()
                pipe.close()


def _next_outcome(workers: dict[Any, multiprocessing.Process], tick: Tick) -> tuple[Any, Any]:
    while True:
        ready: list[Any] = wait(list(workers))
        for pipe in ready:
            try:
                message = messages.receive(pipe)
            except (EOFError, OSError):
                workers[pipe].join(5)
                raise ChildProcessError(
                    f"A worker ended with the code {workers[pipe].exitcode}, as when memory runs "
                    "out or a script lacks its __main__ guard"
                ) from None
            if isinstance(message, BaseException):
                raise message
            if not isinstance(message, int):
                return pipe, message
            tick(message)


class _Progress:
    """Each report wakes the parent, which takes a core from a worker. So they are few."""

    def __init__(self, pipe: Any) -> None:
        self._pipe, self._n_frames, self._due = pipe, 0, 0.0

    def add(self, n_frames: int) -> None:
        self._n_frames += n_frames
        if time.monotonic() >= self._due:
            self.report()

    def report(self) -> None:
        messages.send(self._pipe, self._n_frames)
        self._n_frames, self._due = 0, time.monotonic() + _SECONDS_PER_REPORT


def _serve(pipe: Any, parcel: Parcel, n_threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        job, progress = parcel.open(), _Progress(pipe)
        with threads.at_most(n_threads), threadpool_limits(1):
            while True:
                index, numbers = pipe.recv()
                part = job.compute(numbers, progress.add)
                progress.report()
                messages.send(pipe, (index, part))
    except (EOFError, ConnectionError):
        return
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        messages.send(pipe, error)
        threading.Event().wait()


def end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
