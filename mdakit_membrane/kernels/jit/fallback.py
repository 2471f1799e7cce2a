"""numba's own compiling and cache, for a numba whose internals have moved.

That cache notices an edit only in the kernel's own file, and not in a helper's. So it is given a
folder that is named after all of the package's source: any edit or upgrade starts an empty one.
"""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from . import cache as files

LEAF_OPTIONS: dict[str, Any] = {}
_IMPORTED = time.time()
_is_kept: dict[Callable, bool] = {}
"""For the Python function of each kernel, whether numba caches it."""


def as_kernel(function: Callable, options: dict[str, Any]) -> Any:
    """With ``cache=True``, if numba then uses our folder. Anywhere else it could find stale code."""
    _announce_on_compiling()
    _is_kept[function] = False
    settings = vars(numba.config)
    usual = settings.get("CACHE_DIR")
    with suppress(Exception):
        try:
            settings["CACHE_DIR"] = folder = _folder()
            cached: Any = numba.njit(cache=True, **options)(function)
        finally:
            settings["CACHE_DIR"] = usual
        if Path(cached.stats.cache_path).is_relative_to(folder):
            _is_kept[function] = True
            return cached
    return numba.njit(**options)(function)


@cache
def _folder() -> str:
    """Raises OSError if there is none, or if the source on disk may not be the code that runs."""
    parent = files.cache_folder()
    digest = hashlib.sha256(repr(files.source_digests()).encode()).hexdigest()
    edited = max(path.stat().st_ctime for path in files.PACKAGE.rglob("*.py"))
    if parent is None or edited > _IMPORTED:
        raise OSError("Kernels cannot be cached.")
    folder = Path(parent, f"numba-{digest[:16]}")
    if not folder.exists():
        files.prune(folder.parent)
    return str(folder)


@cache
def _announce_on_compiling() -> None:
    """By numba's documented events. Should they have moved too, there is no notice."""
    with suppress(Exception):
        from numba.core import event

        class Announcer(event.Listener):
            def on_start(self, started: Any) -> None:
                with suppress(Exception):  # such as for a function that is no kernel
                    files.announce_compiling(_is_kept[started.data["dispatcher"].py_func])

            def on_end(self, _: Any) -> None:
                pass

        event.register("numba:compile", Announcer())
