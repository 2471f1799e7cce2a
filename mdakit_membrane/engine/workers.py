"""Worker processes: the one place where they are started, watched and stopped.

They report their progress, and never outlive their parent. The standard library's pools do neither,
and can hang when they are stopped in the middle of a reply.

This module imports little, so that a spawned worker soon ignores Ctrl-C and watches its parent.
"""

import multiprocessing
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from . import messages

Tick = Callable[[int], Any]
"""Takes the number of frames that were just finished."""
Work = Callable[[Any, Tick], Any]
"""Does one task in a worker, and returns its outcome."""
Workers = dict[Any, multiprocessing.Process]
"""The processes, by the parent's end of the pipe to each."""

USER_MODULES: ContextVar[Sequence[str]] = ContextVar("user_modules", default=())
"""The names of modules that a spawned worker imports first, such as those of ``--with``."""
_SECONDS_PER_REPORT = 0.2


def can_start() -> bool:
    """False in a worker of a pool, which may have no children."""
    return not multiprocessing.current_process().daemon


def allow_children() -> None:
    """Let this worker start workers of its own. They end with it, as it does with its parent."""
    multiprocessing.current_process().daemon = False


def are_forked() -> bool:
    """Whether workers start as copies of this process: on Linux, up to Python 3.13."""
    return multiprocessing.get_start_method() == "fork"


@contextmanager
def started(
    prepare: Callable[[], Work], n_workers: int, n_threads: int = 1, spawn: bool = False
) -> Iterator[Workers]:
    """Workers that are killed when the block ends. Each calls ``prepare`` once, and waits for tasks.

    With ``spawn`` they are new interpreters, whatever multiprocessing's start method is.
    """
    context: Any = multiprocessing.get_context("spawn" if spawn else None)
    if spawn or not are_forked():
        prepare = _for_new_interpreter(prepare)
    workers: Workers = {}
    try:
        for _ in range(n_workers):
            pipe, far_end = context.Pipe()
            worker = context.Process(target=_serve, args=(far_end, prepare, n_threads), daemon=True)
            worker.start()
            workers[pipe] = worker
            far_end.close()
        del prepare  # it may hold a whole trajectory
        yield workers
    finally:
        for worker in workers.values():
            worker.kill()
        for pipe, worker in workers.items():
            worker.join()
            pipe.close()


def _for_new_interpreter(prepare: Callable[[], Work]) -> Callable[[], Work]:
    """``prepare``, together with the state of this process that only a fork inherits."""
    pickled = cloudpickle.dumps((prepare, warnings.filters, np.geterr()))
    return partial(_prepare_as_if_forked, dict(os.environ), USER_MODULES.get(), pickled)


def outcomes(
    workers: Workers, tasks: Sequence[Any], tick: Tick = lambda _: None
) -> Generator[tuple[int, Any], None, None]:
    """Each task's index and outcome, as they finish. A worker gets the next task once it is free.

    The workers' errors are raised here, and their warnings are shown here.
    """
    waiting = enumerate(tasks)

    def hand_out(pipe: Any) -> None:
        with suppress(StopIteration, OSError):  # a worker's death is reported when its pipe is read
            pipe.send(next(waiting))

    for pipe in workers:
        hand_out(pipe)
    for _ in tasks:
        pipe, (index, outcome, caught) = _next_reply(workers, tick)
        hand_out(pipe)
        for warning in caught:
            warnings.showwarning(*warning)  # the worker has applied the filters
        yield index, outcome


def outcomes_despite_deaths(
    start: Callable[[int], AbstractContextManager[Workers]], n_workers: int, tasks: Sequence[Any]
) -> Generator[tuple[int, Any], None, None]:
    """As `outcomes`, with workers from ``start(n)``, for tasks that report no progress.

    If a worker dies, its task's outcome is the ``ChildProcessError``, and a new one takes its place.
    """
    waiting = enumerate(tasks)
    workers: Workers = {}
    busy: dict[Any, int] = {}

    def hand_out(pipe: Any = None) -> None:
        if (task := next(waiting, None)) is None:
            return
        if pipe is None:
            workers.update(new := stack.enter_context(start(1)))
            (pipe,) = new
        busy[pipe] = task[0]
        with suppress(OSError):  # a worker's death is reported when its pipe is read
            pipe.send(task)

    with ExitStack() as stack:
        for _ in range(n_workers):
            hand_out()
        while busy:
            pipe = wait(list(busy))[0]
            index = busy.pop(pipe)
            try:
                outcome = _next_reply({pipe: workers[pipe]}, lambda _: None)[1][1]
            except ChildProcessError as death:
                outcome = death
                hand_out()
            else:
                hand_out(pipe)
            yield index, outcome


def _next_reply(workers: Workers, tick: Tick) -> tuple[Any, Any]:
    """Wait for a finished task, and return the worker's pipe and its reply."""
    while True:
        for pipe in wait(list(workers)):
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


# In the worker


def _prepare_as_if_forked(environment: dict, modules: Sequence[str], pickled: bytes) -> Work:
    """Give a new interpreter what a forked one inherits. multiprocessing has set ``sys.path``."""
    os.environ.update(environment)  # a fork server still has the one that it started with
    for name in modules:
        import_module(name)
    prepare, filters, float_errors = cloudpickle.loads(pickled)
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]
    np.seterr(**float_errors)
    return prepare()


class _Progress:
    """Counts finished frames. Reports are few, as each wakes the parent, which takes a core."""

    def __init__(self, pipe: Any) -> None:
        self._pipe, self._n_frames, self._due = pipe, 0, 0.0

    def add(self, n_frames: int) -> None:
        self._n_frames += n_frames
        if time.monotonic() >= self._due:
            self.report()

    def report(self) -> None:
        messages.send(self._pipe, self._n_frames)
        self._n_frames, self._due = 0, time.monotonic() + _SECONDS_PER_REPORT


def _serve(pipe: Any, prepare: Callable[[], Work], n_threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    watcher = threading.Thread(target=_end_with_parent, daemon=True)
    watcher.start()
    from mdakit_membrane.kernels import threads  # which imports numba

    try:
        with warnings.catch_warnings(record=True) as caught, threads.at_most(n_threads):
            work, progress = prepare(), _Progress(pipe)
            threadpool_limits(1)  # only now are the libraries loaded that it limits
            while True:
                caught.clear()  # those of prepare() too, which the parent has shown already
                index, task = pipe.recv()
                outcome = work(task, progress.add)
                progress.report()
                shown = [
                    (each.message, each.category, each.filename, each.lineno) for each in caught
                ]
                messages.send(pipe, (index, outcome, shown))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        with suppress(OSError):  # the parent is gone
            messages.send(pipe, error)
        watcher.join()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
