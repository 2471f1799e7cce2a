"""Where compiled kernels are kept.

Each kernel has one file for each set of argument types, named after its fingerprint. A file appears
whole or not at all, and there is no index, so any number of processes can share the folder.
"""

import getpass
import hashlib
import os
import tempfile
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.registry import cpu_target

from mdakit_membrane.kernels.jit.fingerprint import fingerprint

_KERNELS = Path(__file__).parents[1]
_MOST_BYTES = 200e6
"""Room for the kernels of many releases and processors. Those longest unused go first."""
_LONGEST_UNUSED = 90 * 24 * 3600


class KernelCache(NullCache):
    """Files that cannot be read or written cost a compilation, and never the run.

    ``on_miss`` gets the path of a missing file, and may wait for another process to write it.
    """

    def __init__(self, kernel: Any, on_miss: Callable[[Path | None], None]) -> None:
        self._kernel, self._on_miss = kernel, on_miss

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig)
        if (found := _load(path, target_context)) is None:
            self._on_miss(path)
            found = _load(path, target_context)
        return found

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            from mdakit_membrane.kernels.jit.machine_code import (
                packed,  # which needs numba's internals
            )

            # Dynamic globals are addresses, which hold in this process only.
            if not cres.library.has_dynamic_globals and (path := self._path(sig)):
                _write(path, packed(cres))
                _prune(path.parent)

    def _path(self, signature: Any) -> Path | None:
        with suppress(Exception):
            if (folder := cache_folder()) is not None:
                arguments, result = sigutils.normalize_signature(signature)
                code = fingerprint(self._kernel, (*arguments, result))
                digest = hashlib.sha256(repr((code, _processor())).encode()).hexdigest()
                return Path(folder, f"{self._kernel.__name__}-{digest[:32]}.nbc")
        return None


@cache
def _processor() -> tuple:
    return cpu_target.target_context.codegen().magic_tuple()


def _load(path: Path | None, target_context: Any) -> Any:
    with suppress(Exception):  # unpickling can raise an error of any kind
        from mdakit_membrane.kernels.jit.machine_code import loaded

        if path is not None:
            return loaded(_read(path), target_context)
    return None


def _read(path: Path) -> bytes:
    """Raises an error if the file is damaged, as zlib keeps a checksum."""
    content = zlib.decompress(path.read_bytes())
    with suppress(OSError):
        os.utime(path)  # marks it as in use
    return content


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(zlib.compress(content, 1))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _prune(folder: Path) -> None:
    files = [(path.stat(), path) for path in folder.iterdir()]
    total = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES or time.time() - status.st_mtime > _LONGEST_UNUSED:
            path.unlink(missing_ok=True)


@cache
def cache_folder() -> str | None:
    """The first place that can be written to, or None."""
    for place in _places():
        with suppress(OSError):
            folder = place / "membrane-kernels"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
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
