"""Where compiled kernels are kept."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_KERNELS = Path(__file__).parent


class _ForgivingCache(FunctionCache):
    """Files that cannot be read or written cost a compilation, and never the run.

    Unpickling a damaged file can raise an error of any kind.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        for _ in range(2):  # the second time with an empty index, if it was damaged
            try:
                super().save_overload(sig, data)
            except Exception:
                with suppress(OSError):
                    self.flush()
            else:
                return


def cache_for(function: Callable) -> FunctionCache | None:
    """None if there is no place for it in `cache_folder`."""
    if (folder := cache_folder()) is None:
        return None
    settings = vars(numba.config)
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], folder
    try:
        kept = _ForgivingCache(function)
    except RuntimeError:  # numba found no folder that it can write to
        return None
    finally:
        settings["CACHE_DIR"] = usual
    return kept if Path(kept.cache_path).is_relative_to(folder) else None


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
