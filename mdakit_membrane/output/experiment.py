"""Reading measured order parameters and form factors: NMRlipids' JSON, or plain columns."""

from __future__ import annotations

import codecs
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, warn

from .lazy import pd

_LARGEST_FILE = 2**24
_LARGEST_Q = 2.0
"""In 1/Å. No membrane is measured beyond it, so larger values are in another unit."""
_FORMS = (
    "give q, F and its error for a form factor, or a part, a position, S and its error for order, "
    "as in 'sn-1 5 -0.21 0.02'"
)
_PLACE = re.compile(r"M_G([123])(?:C(\d+)|(N6C\d))?_M")
_PART = re.compile(r"sn[-_ ]?([12])|(glycerol|head)", re.IGNORECASE)


class Experiment(NamedTuple):
    """The measurements in one file."""

    name: str
    kind: str
    """``"order"`` or ``"form_factor"``."""
    table: pd.DataFrame
    """``value`` and ``error``, with ``q``, or with ``part`` and ``position`` for each hydrogen."""


def read_experiments(given: Any) -> list[Experiment]:
    """Read the files of ``experiment=``: None, a path or several."""
    paths = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(each, str | os.PathLike) for each in paths):
        raise MembraneError(f"experiment={given!r} is not known: give a file's path, or several.")
    return [_read(Path(each)) for each in paths]


def _read(path: Path) -> Experiment:
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        raise MembraneError(f"There is no file {path} of under 16 MB: check the experiment's path.")
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace").replace("−", "-")
    is_json = re.match(r'\s*(\{\s*"|\[\s*\[)', text)
    header, rows = ("", _json_rows(path, text)) if is_json else _plain_rows(path, text)
    if not rows:
        raise MembraneError(f"{path} holds no measurements: {_FORMS}.")
    if all(isinstance(row[0], float) for row in rows):
        return Experiment(path.name, "form_factor", _form_factor(path, header, rows))
    return Experiment(path.name, "order", _order(path, rows))


def _json_rows(path: Path, text: str) -> list[list]:
    try:
        found = json.loads(text)
        if isinstance(found, dict):
            return [[key, *np.array(item, float).ravel().tolist()] for key, item in found.items()]
        return np.array(found, float).tolist()
    except (ValueError, TypeError, RecursionError) as error:
        raise MembraneError(f"{path} is not NMRlipids' JSON ({error}): copy it again.") from None


def _plain_rows(path: Path, text: str) -> tuple[str, list[list]]:
    """The text above the measurements, and their rows. Only a line that has no digit may follow them."""
    header, rows = "", []
    for number, line in enumerate(text.splitlines(), 1):
        fields = _fields(re.split(r"#|^\s*(?:[@%&;!]|//)", line.strip('"'))[0])
        if _is_measurement(fields):
            rows.append(fields)
        elif not rows:
            header += line
        elif any(isinstance(each, float) for each in fields):
            raise MembraneError(
                f"Line {number} of {path} cannot be read ({line[:60]!r}): {_FORMS}."
            )
    return header, rows


def _fields(line: str) -> list:
    """The numbers and words of one line.

    A comma is a decimal one if something else parts the columns. An empty field is NaN.
    """
    line = re.sub(r"(?i)\bsn ([12])\b", r"sn-\1", line.replace('"', "").replace("±", " "))
    separator = next((each for each in ";\t|" if each in line.strip()), None)
    if separator is None and "," in line:
        is_decimal = len(line.split()) > 1 and not re.search(r",\s|\s,|\.|[^\d],", line)
        separator = None if is_decimal else ","
    words = [word.strip() for word in line.strip().strip(separator).split(separator)]
    return [_number(word.replace(",", ".")) for word in words] if any(words) else []


def _number(word: str) -> float | str:
    try:
        return float("nan" if word.upper() in ("", "NA", "N/A", "-") else word)
    except ValueError:
        return word


def _is_measurement(fields: list) -> bool:
    """Whether a line holds numbers alone, or a carbon's label and then numbers."""
    n_labels = next((at for at, each in enumerate(fields) if isinstance(each, float)), len(fields))
    if len(fields) < 2 or not all(isinstance(each, float) for each in fields[n_labels:]):
        return False
    if n_labels == 0:
        return True
    return n_labels < len(fields) and bool(fields[0][:2] == "M_" or _PART.fullmatch(fields[0]))


def _form_factor(path: Path, header: str, rows: list[list]) -> pd.DataFrame:
    if not all(2 <= len(row) <= 3 for row in rows):
        raise MembraneError(f"{path} has rows of {max(map(len, rows))} numbers: {_FORMS}.")
    table = pd.DataFrame([[*row, np.nan][:3] for row in rows], columns=["q", "value", "error"])
    table = table[np.isfinite(table["q"] + table["value"])].sort_values("q", kind="stable")
    if re.search(r"nm\s*(\^|\*\*)?[({]?[-⁻][1¹]|1?/\s*nm", header):
        table["q"] /= 10
    if table["value"].min() < -0.25 * table["value"].max():  # not noise: each lobe has its sign
        table["value"] = table["value"].abs()
    if len(table) < 2 or table["q"].min() < 0 or table["q"].max() > _LARGEST_Q:
        raise MembraneError(
            f"The first column of {path} is no q in 1/Å: name its unit in a header, like 'q (1/nm)'. "
            f"Or else {_FORMS}."
        )
    return table.reset_index(drop=True)


def _order(path: Path, rows: list[list]) -> pd.DataFrame:
    found, unknown = [], []
    for row in rows:
        label, numbers = str(row[0]).split()[0], [each for each in row if isinstance(each, float)]
        if (part := _PART.fullmatch(label)) and len(numbers) > 1:
            name = f"sn-{part[1]}" if part[1] else label.lower()
            found.append([name, *numbers, np.nan][:4])
        elif (place := _PLACE.fullmatch(label)) and numbers:
            found.append([*_place_of(*place.groups()), *numbers, np.nan][:4])
        else:
            unknown.append(label)
    table = pd.DataFrame(found, columns=["part", "position", "value", "error"])
    table = table.dropna(subset="value")
    if not len(table) or (table["value"].abs() > 1).any() or (table["position"] % 1 != 0).any():
        raise MembraneError(f"{path} holds no order parameters of a glycerolipid: {_FORMS}.")
    if unknown:
        warn(
            f"{path.name}: left out {', '.join(dict.fromkeys(unknown))}, which name no known carbon."
        )
    in_chain = table["part"].str.startswith("sn-")
    if in_chain.any() and table["value"][in_chain].mean() > 0:
        warn(f"{path.name}: the chains' values are positive, so all are taken for -S_CH.")
        table["value"] *= -1
    return table.astype({"position": int}).reset_index(drop=True)


def _place_of(branch: str, carbon: str | None, methyl: str | None) -> tuple[str, int]:
    """The part and the carbon number of an NMRlipids name.

    NMRlipids counts all atoms from the glycerol: the ester's oxygen is 1, and the phosphorus 2.
    """
    if methyl:
        return "head", 3
    if carbon is None:
        return "glycerol", int(branch)
    return ("head", int(carbon) - 3) if branch == "3" else (f"sn-{branch}", int(carbon) - 1)


_LIPID_NAME = re.compile(r"(?<![A-Za-z])(?:[A-Z]{2}P[ACEGIS]|[A-Z]{1,2}SM)(?![A-Za-z])")


def check_same_lipid(experiment: Experiment, species: Iterable[str]) -> list[str]:
    """The species that the file's name allows. Names that are not of the usual form tell nothing."""
    species, named = list(dict.fromkeys(species)), _LIPID_NAME.findall(experiment.name)
    same = [name for name in species if any(each.startswith(name.upper()) for each in named)]
    unsure = [name for name in species if not _LIPID_NAME.fullmatch(name.upper())]
    is_other = not same and all(name.upper().startswith("CH") for name in unsure)
    if named and is_other:
        raise MembraneError(
            f"By its name, {experiment.name} is of {' and '.join(named)}, but the lipids here are "
            f"{', '.join(species)}: use a file of these, or rename it to compare all the same."
        )
    return same or (unsure if named else species)
