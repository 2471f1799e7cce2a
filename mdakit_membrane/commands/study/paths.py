"""The paths that a study's patterns match, and the folder names of its conditions and runs."""

import glob
import hashlib
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_LONGEST_NAME = 50
_OF_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
"""Names of devices, which no folder may have."""


def matches(pattern: str, folder: Path) -> list[Path]:
    """In natural order: ``md.xtc``, ``md.part2.xtc``, ``md.part10.xtc``."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111, as Path refuses an unknown user
    if os.path.exists(folder / pattern):  # noqa: PTH110, as Path refuses a name that is too long
        return [folder / pattern]
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207, it may be absolute
    return sorted((folder / each for each in found), key=_natural)


def _natural(path: Path) -> list[list[str | int]]:
    parts = [*path.parent.parts, path.stem, path.suffix]
    pieces = [re.split(r"(\d+)", part) for part in parts]
    return [[int(text) if n % 2 else text for n, text in enumerate(each)] for each in pieces]


def short_names(paths: Sequence[Path]) -> list[str]:
    """The last part of each path, with as many before it as tell them all apart."""
    parts = [Path(os.path.normpath(path.absolute())).parts for path in paths]
    for length in range(1, max(map(len, parts), default=0)):
        names = ["/".join(each[-length:]) for each in parts]
        if len(set(names)) == len(set(parts)):
            return names
    return list(map(str, paths))


def folder_names(names: Sequence[str]) -> list[str]:
    """One plain folder name for each, which differ on any file system and in any order."""
    plain = [re.sub(r"[^\w.+-]+", "_", name)[:_LONGEST_NAME].strip("._-") for name in names]
    plain = [f"_{each}" if _OF_WINDOWS.match(each) else each for each in plain]
    counts = Counter(each.casefold() for each in plain)
    return [
        each if each and counts[each.casefold()] == 1 else f"{each}_{_digest(name)}"
        for name, each in zip(names, plain, strict=True)
    ]


def _digest(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
