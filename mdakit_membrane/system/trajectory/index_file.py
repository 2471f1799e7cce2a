"""Read GROMACS index files."""

import codecs
import os
import re
from pathlib import Path

import numpy as np

from mdakit_membrane.errors import MembraneError

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
HEADER = re.compile(r"\[(.*?)\]\s*(?:[;#].*)?")
NUMBERS = re.compile(r"[0-9\s]*")
LONGEST_NUMBER = 18


class IndexGroups(dict[str, np.ndarray]):
    """Atom indices, from 0, by group name. A repeated name holds its first group."""

    def __init__(self) -> None:
        super().__init__()
        self.ambiguous: set[str] = set()
        """The names that the file gives to different sets of atoms."""


def read_index(path: str | os.PathLike[str], n_atoms: int) -> dict[str, np.ndarray]:
    """The groups of an ``.ndx`` file, as atom indices from 0 in the file's order.

    Look a group up with `index_group`, which refuses a name that is ambiguous.
    """
    groups = IndexGroups()
    for name, numbers in _sections(_read_text(Path(path)), path):
        outside = numbers[(numbers < 1) | (numbers > n_atoms)]
        if len(outside):
            raise MembraneError(
                f"Group {name!r} of {path} lists atom {outside[0]}, but the system has atoms 1 to "
                f"{n_atoms}; use the index file that was made for this topology."
            )
        if not _same_atoms(groups.setdefault(name, numbers - 1), numbers - 1):
            groups.ambiguous.add(name)
    if not groups:
        raise MembraneError(f"{path} has no '[ name ]' line; give a GROMACS index (.ndx) file.")
    return groups


def index_group(groups: dict[str, np.ndarray], name: str) -> np.ndarray:
    """One group's atom indices. Case is ignored when no name matches exactly."""
    wanted = name.strip()
    matches = [wanted] if wanted in groups else [n for n in groups if n.lower() == wanted.lower()]
    if not matches:
        raise MembraneError(f"There is no index group {name!r}; use one of: {', '.join(groups)}.")
    atoms = groups[matches[0]]
    if not all(_same_atoms(atoms, groups[match]) for match in matches):
        raise MembraneError(
            f"Index group {name!r} could be {' or '.join(matches)}; spell it as in the file."
        )
    if isinstance(groups, IndexGroups) and groups.ambiguous.intersection(matches):
        raise MembraneError(
            f"The index file has several groups named {matches[0]!r} with different atoms; "
            "rename all but one."
        )
    if not len(atoms):
        raise MembraneError(f"Index group {matches[0]!r} has no atoms; choose another group.")
    return atoms


def _same_atoms(first: np.ndarray, second: np.ndarray) -> bool:
    return np.array_equal(first, second) or np.array_equal(np.unique(first), np.unique(second))


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise MembraneError(
            f"Cannot read the index file {path} ({error.strerror}); check its path."
        ) from error
    try:
        return data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Only names and comments can be affected: a wrong guess cannot change a number.
        return data.decode("cp1252", errors="replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def _sections(text: str, path: str | os.PathLike[str]) -> list[tuple[str, np.ndarray]]:
    """Each group's name and numbers. Comments start with ``;`` or ``#``."""
    sections: list[tuple[str, list[str]]] = []
    lines = text.replace("\ufeff", "").rstrip("\x1a").splitlines()
    for line_number, line in enumerate(lines, start=1):
        if header := HEADER.fullmatch(line.strip()):
            sections.append((header[1].strip(), []))
            continue
        content = line.partition(";")[0].partition("#")[0]
        if not (words := content.split()):
            continue
        if not (sections and NUMBERS.fullmatch(content) and max(map(len, words)) <= LONGEST_NUMBER):
            where = f"in group {sections[-1][0]!r}" if sections else "before the first group"
            raise MembraneError(
                f"Line {line_number} of {path}, {where}, reads {content.strip()[:40]!r}; an index "
                "file holds only '[ name ]' lines, each followed by atom numbers from 1."
            )
        sections[-1][1].extend(words)
    return [(name, np.array(words, dtype=np.int64)) for name, words in sections]
