"""The folder in which compiled kernels are kept, and its files.

A file appears whole or not at all, and there is no index, so any number of processes can share the
folder. The files hold pickles and machine code, so whoever can write to it can run code as the user.
"""

import getpass
import hashlib
import os
import stat
import sys
import tempfile
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from mdakit_membrane.errors import warn

PACKAGE = Path(__file__).parents[2]
_IN_PACKAGE = PACKAGE / "kernels" / "__pycache__"
_MOST_BYTES = 200e6
"""Room for the kernels of many releases and processors. Those longest unused go first."""
_LONGEST_UNUSED = 90 * 24 * 3600


@cache
def cache_folder() -> str | None:
    """The first place that this user, and no other, can write to. None if there is none."""
    for place in _places():
        folder = place / "membrane-kernels"
        with suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Whoever can write to the package's own folder can change its Python code as well.
            if place != _IN_PACKAGE and (shared := _first_shared(place, folder)):
                warn(
                    f"Other users can write to {shared}, and could plant code there, so it is not "
                    "used for compiled kernels. Set NUMBA_CACHE_DIR to a folder of your own."
                )
                continue
            folder.mkdir(mode=0o700, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


def _places() -> Iterator[Path]:
    if chosen := getattr(numba.config, "CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR")):
        yield Path(chosen)
    yield _IN_PACKAGE
    with suppress(RuntimeError):  # a user with no home
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(own or Path.home() / ".cache", "mdakit-membrane")
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir(), f"mdakit-membrane-{user}")


def _first_shared(*folders: Path) -> Path | None:
    """The first of these that exists, and that a user other than this one or root can write to."""
    if sys.platform == "win32":  # its access lists do not show in a folder's mode
        return None
    for folder in filter(Path.exists, folders):
        status = folder.stat()
        owners = {status.st_uid, folder.lstat().st_uid}  # the owner of a link can redirect it
        by_group = status.st_mode & stat.S_IWGRP and not _is_private_group(status.st_gid)
        if owners - {os.geteuid(), 0} or by_group or status.st_mode & stat.S_IWOTH:
            return folder
    return None


def _is_private_group(number: int) -> bool:
    """Many systems give each user a group of the same name, and let it write to all new folders."""
    import grp
    import pwd

    with suppress(KeyError):
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid())
        return {group.gr_name, *group.gr_mem} == {user.pw_name}
    return False


@cache
def announce_compiling(is_kept: bool) -> None:
    after = "They are kept for later runs." if is_kept else "They cannot be kept for later runs."
    if cache_folder() is None:
        after = "Set NUMBA_CACHE_DIR to a folder that only you can write to, to keep them."
    print(f"Compiling kernels, which takes a minute or two. {after}", file=sys.stderr)


def read(path: Path) -> bytes:
    """Raises an error if the file is damaged, as zlib keeps a checksum."""
    content = zlib.decompress(path.read_bytes())
    with suppress(OSError):
        os.utime(path)  # marks it as in use
    return content


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(zlib.compress(content, 1))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    prune(path.parent)


def prune(folder: Path) -> None:
    """Delete the files that have long been unused, and the oldest of those that do not fit."""
    files = [(path.stat(), path) for path in folder.rglob("*") if path.is_file()]
    total = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES or time.time() - status.st_mtime > _LONGEST_UNUSED:
            path.unlink(missing_ok=True)


@cache
def source_digests(holding: bytes = b"") -> list[str]:
    """The digests of the package's Python files that hold these bytes."""
    paths = sorted(PACKAGE.rglob("*.py"))
    return [file_digest(path) for path in paths if holding in path.read_bytes()]


@cache
def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
