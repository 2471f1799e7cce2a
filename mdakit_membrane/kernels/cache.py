"""Where compiled kernels are kept."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

_KERNELS = Path(__file__).parent


@cache
def cache_folder() -> str | None:
    """The first place that can be written to, or None.

    numba checks only a kernel's own file for changes, and not those of the helpers that it calls.
    So the folder is named after the source of all kernels.
    """
    sources = b"".join(path.read_bytes() for path in sorted(_KERNELS.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    for place in _places():
        with suppress(OSError):
            (place / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / name).close()
            return str(place / name)
    return None


def _places() -> Iterator[Path]:
    if chosen := vars(numba.config)["CACHE_DIR"]:
        yield Path(chosen)
    yield _KERNELS / "__pycache__"
    with suppress(RuntimeError):  # a user with no home
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(own or Path.home() / ".cache", "mdakit-membrane")
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        place = Path(tempfile.gettempdir(), f"mdakit-membrane-{user}")
        place.mkdir(mode=0o700, exist_ok=True)
        status = place.lstat()
        # The cache holds code, so no one else may have written it.
        if isinstance(user, str) or (status.st_uid == user and not status.st_mode & 0o022):
            yield place
