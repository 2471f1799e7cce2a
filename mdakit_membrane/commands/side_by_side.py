"""Independent tasks on worker processes, which never outlive their parent."""

import multiprocessing
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from mdakit_membrane.engine import messages
from mdakit_membrane.engine.processes import end_with_parent
from mdakit_membrane.kernels import threads

Tasks = Sequence[Callable[[], object]]


def do_all(tasks: Tasks, make_again: Callable[[], Tasks], n_workers: int) -> None:
    """Each worker takes the next task as soon as it is free. Errors and warnings come out here.

    Forked workers have the ``tasks`` already. Any others get the same list from ``make_again``.
    """
    n_workers = min(n_workers, len(tasks))
    if n_workers < 2 or multiprocessing.current_process().daemon:
        for task in tasks:
            task()
        return
    source = tasks if multiprocessing.get_start_method() == "fork" else make_again
    workers: dict[Any, multiprocessing.Process] = {}
    try:
        for number in range(n_workers):
            pipe, far_end = multiprocessing.Pipe()
            worker = multiprocessing.Process(target=_serve, args=(far_end, source), daemon=True)
            worker.start()
            workers[pipe] = worker
            far_end.close()
            pipe.send(number)
        for number in range(n_workers, n_workers + len(tasks)):
            free: Any = wait(list(workers))[0]
            _take_answer(free, workers[free])
            if number < len(tasks):
                free.send(number)
    finally:
        for worker in workers.values():
            worker.kill()
        for pipe, worker in workers.items():
            worker.join()
            pipe.close()


def _take_answer(pipe: Any, worker: multiprocessing.Process) -> None:
    try:
        answer = messages.receive(pipe)
    except (EOFError, OSError):
        worker.join(5)
        raise ChildProcessError(
            f"A worker ended with the code {worker.exitcode} while it drew or wrote"
        ) from None
    if isinstance(answer, BaseException):
        raise answer
    for warning in answer:
        warnings.warn(warning, stacklevel=1)


def _serve(pipe: Any, source: Tasks | Callable[[], Tasks]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    watcher = threading.Thread(target=end_with_parent, daemon=True)
    watcher.start()
    try:
        with threads.at_most(1), threadpool_limits(1):
            with warnings.catch_warnings(action="ignore"):  # the parent has shown these
                tasks = source() if callable(source) else source
            while True:
                with warnings.catch_warnings(record=True) as caught:
                    tasks[pipe.recv()]()
                messages.send(pipe, [each.message for each in caught])
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        with suppress(OSError):  # the parent is gone
            messages.send(pipe, error)
        watcher.join()
