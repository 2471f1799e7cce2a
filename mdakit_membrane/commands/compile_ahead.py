"""On a first run, idle cores compile the kernels that the run is about to need.

Which kernels those are, and for which types, depends on the system and the options. So a helper
process finds out as the run does: it analyzes one frame. It starts from the last analysis, and turns
to another whenever someone else is compiling what it needs. All that it leaves is in the cache.
"""

import gc
import os
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import NoReturn

import numpy as np
import psutil
from tqdm import tqdm

from mdakit_membrane.core.run.run import Run
from mdakit_membrane.engine import workers
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.kernels import threads
from mdakit_membrane.kernels.jit import locks
from mdakit_membrane.memory import available_bytes

from .request import Request

_MOST_HELPERS = 3
"""More would only wait for the kernels that all analyses need."""
_BYTES_TO_COMPILE = 500e6


@contextmanager
def compiling_ahead(request: Request, frames: np.ndarray) -> Iterator[None]:
    """Helpers start when a kernel is first missing from the cache, and end with the block."""
    owner = os.getpid()

    def start() -> None:
        if os.getpid() == owner and workers.can_start():  # and not a worker forked from the owner
            task = partial(_help, request, frames[:1].tolist())
            # Spawned, as a fork would share this process's place in the trajectory's file.
            with suppress(OSError):
                helpers.enter_context(workers.started(task, _n_helpers(), spawn=True))

    with ExitStack() as helpers, locks.on_first_lock(start):
        yield


def _n_helpers() -> int:
    """As many as fit in idle cores and in half of the free memory. Each opens the system too."""
    each = psutil.Process().memory_info().rss + _BYTES_TO_COMPILE
    return min(threads.count() - 1, _MOST_HELPERS, int(available_bytes() / (2 * each)))


def _analyze_one_frame(request: Request, frames: list[int]) -> None:
    analyses = request.analyses(request.open(), lambda _: None, {})
    # A user's own class may do more than compute, such as write a file.
    waiting = deque(each for each in analyses.values() if not request.is_extra(type(each)))
    locks.never_wait()  # only now, as opening the system needs kernels too
    while waiting:
        analysis = waiting.pop()
        try:
            with suppress(Exception):  # the run itself will meet it, and report it
                Run([analysis]).execute(frames=frames)
        except locks.Locked:
            waiting.appendleft(analysis)
            time.sleep(0.02)


def _help(request: Request, frames: list[int]) -> NoReturn:
    """A helper's whole life. It prints nothing, and frees its memory as soon as it is done."""
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    # tqdm's own lock is a named semaphore, which Python would report as leaked when this ends.
    tqdm.set_lock(threading.RLock())
    gc.set_threshold(700, 10, 10**6)  # what numba keeps is not worth searching for garbage
    # All analyses would wait for the kernels of these checks, which are the run's to make.
    vars(input_checks)["faults"] = lambda *_: []
    vars(input_checks)["spoils_all"] = lambda *_: False
    _analyze_one_frame(request, frames)
    os._exit(0)
