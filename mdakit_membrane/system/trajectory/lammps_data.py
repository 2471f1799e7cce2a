"""Refuse a LAMMPS data file whose atom style MDAnalysis would misread."""

import os
import re
from contextlib import suppress
from pathlib import Path

from MDAnalysis.lib.util import openany

from mdakit_membrane.errors import MembraneError

_READ_STYLES = ("full", "molecular", "bond", "angle")
_READ_WIDTHS = (6, 7, 9, 10)
"""Number, molecule, type, perhaps a charge, the position, and perhaps three image flags."""


def check_atom_style(name: object) -> None:
    """Refuse a style unlike full or molecular, which MDAnalysis assumes. Other formats pass."""
    if not isinstance(name, str | os.PathLike) or not Path(name).is_file():
        return
    if not re.search(r"\.(data|lmp)(\.gz|\.bz2)?$", os.fspath(name), re.IGNORECASE):
        return
    style, words = _first_atom(os.fspath(name))
    if not words:
        return
    if style not in (*_READ_STYLES, ""):
        found = f"the atom style {style}"
    elif len(words) not in _READ_WIDTHS or "." in words[1] + words[2]:
        found = f"an atom style of {len(words)} columns, such as a hybrid one"
    else:
        return
    raise MembraneError(
        f"{Path(name).name} is a LAMMPS data file with {found}, whose columns MDAnalysis misreads: "
        "write its Atoms in the style full or molecular, or name the columns in Python, "
        "like Universe(..., atom_style='id type x y z resid')."
    )


def _first_atom(path: str) -> tuple[str, list[str]]:
    """The style that the heading ``Atoms`` names in a comment, and the words of the next line."""
    style = None
    # A file that cannot be read is explained when MDAnalysis fails on it.
    with suppress(OSError, EOFError), openany(path, "rb") as file:
        for line in file:
            content, _, comment = line.decode(errors="replace").partition("#")
            if style is not None and content.split():
                return style, content.split()
            if content.split() == ["Atoms"]:
                named = re.match(r"\s*([a-z/]+)\s*$|\s*(hybrid)", comment)
                style = named[0].strip() if named else ""
    return "", []
