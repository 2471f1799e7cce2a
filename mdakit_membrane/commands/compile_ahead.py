"""On a first run, idle cores compile the kernels that the run is about to need.

Which kernels those are, and for which types, depends on the system and the options. So a helper
process finds out as the run does: it analyzes one frame. It starts from the last analysis, and turns
to another whenever someone else is compiling what it needs. All that it leaves is in the cache.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from mdakit_membrane.commands.request import Request
from mdakit_membrane.core.run.run import Run
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.kernels import threads
from mdakit_membrane.kernels.jit import locks
from mdakit_membrane.kernels.jit.cache import cache_folder
from mdakit_membrane.memory import available_bytes

_MOST_HELPERS = 3
"""More would only wait for the kernels that all analyses need."""
_BYTES_TO_COMPILE = 500e6


@contextmanager
def compiling_ahead(request: Request, frames: np.ndarray) -> Iterator[None]:
    """Helpers start when a kernel is first missing from the cache, and end with the block."""
    owner = os.getpid()

    def start() -> None:
        if os.getpid() == owner:  # and not a worker that was forked from it
            with suppress(OSError):
                for _ in range(_n_helpers()):
                    helpers.enter_context(_helper(request, frames[:1].tolist()))

    with ExitStack() as helpers, locks.on_first_claim(start):
        yield


def _n_helpers() -> int:
    """Each opens the system too. They may take half of the free memory."""
    each = psutil.Process().memory_info().rss + _BYTES_TO_COMPILE
    return min(threads.count() - 1, _MOST_HELPERS, int(available_bytes() / (2 * each)))


@contextmanager
def _helper(request: Request, frames: list[int]) -> Iterator[None]:
    """A new interpreter, as a fork would share this one's place in the trajectory's file."""
    settings = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    settings["NUMBA_CACHE_DIR"] = str(Path(cache_folder() or "").parent)
    settings["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
    ) as process:
        try:
            assert process.stdin is not None
            process.stdin.write(pickle.dumps((request, frames)))
            yield
        finally:
            process.kill()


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
        except locks.Claimed:
            waiting.appendleft(analysis)
            time.sleep(0.02)


def _end_with_parent() -> None:
    """However the parent ends, the system closes its end of the pipe."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def _help() -> None:
    request, frames = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(700, 10, 10**6)  # what numba keeps is not worth searching for garbage
    # All analyses would wait for the kernels of these checks, which are the run's to make.
    vars(input_checks)["faults"] = lambda *_: []
    _analyze_one_frame(request, frames)


if __name__ == "__main__":
    _help()
    os._exit(0)
