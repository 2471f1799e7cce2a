"""A lock for each file of the cache, so that two processes do not compile the same kernel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_TIMEOUT = 60.0
"""The longest wait for a lock, in seconds. The other process may have been suspended."""
_listeners: list[Callable[[], None]] = []
_waits = True


class Locked(BaseException):
    """Another process is compiling the kernel. No handler of errors is meant to catch this."""


def never_wait() -> None:
    """From here on a kernel raises `Locked`, for a process that has other work to turn to."""
    global _waits
    _waits = False


@contextmanager
def on_first_lock(listener: Callable[[], None]) -> Iterator[None]:
    """Within the block, call the listener once, when a kernel turns out not to be in the cache."""
    _listeners.append(listener)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(listener)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for any process that is making this file, and keep others waiting meanwhile.

    The system drops a lock when its process dies. Where locks fail, work is only repeated.
    """
    while _listeners:
        _listeners.pop()()
    lock = FileLock(path.with_suffix(".lock"))
    try:
        lock.acquire(timeout=_TIMEOUT if _waits else 0, poll_interval=0.02)
    except Timeout:
        if not _waits:
            raise Locked from None
    except (NotImplementedError, OSError):  # a file system with no locks
        pass
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()
            if path.exists():
                Path(lock.lock_file).unlink()
