"""Reading measured order parameters and form factors: NMRlipids' JSON, or plain columns."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError, warn

from .files.columns import decoded
from .files.measurements import FORMS, PART, Measurements, few_of, plain_measurements
from .lazy import pd

_LARGEST_FILE = 2**24
_LARGEST_Q = 2.0
"""In 1/Å. No membrane is measured beyond it, so larger values are in another unit."""
_PLACE = re.compile(r"M_G([123])(?:C(\d+)|(N6C\d))?_M")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How the files of spreadsheet programs start."""
_INVERSE = r"(?<![\w/.])(?:1\s*/\s*(?:{0})|(?:{0})(?:\^|\*\*|\\S|[\s$({{}}])*-\s?1)(?![\w/^])"
_PER_NM = re.compile(_INVERSE.format("nm|nanomet[er]+s?"), re.IGNORECASE)
_PER_ANGSTROM = re.compile(_INVERSE.format(r"[ÅA]|\\AA|[ÅA]ng\w*"), re.IGNORECASE)
_NARROWEST_LOBE, _LAST_CLEAR_LOBE, _LOWEST_LOBE = 0.06, 0.5, 0.05
"""Its width and where it starts, in 1/Å, and its height over the highest. Beyond these is noise."""
_CLEARLY_ORDERED = 0.05


class Experiment(NamedTuple):
    """The measurements in one file."""

    name: str
    kind: str
    """``"order"`` or ``"form_factor"``."""
    table: pd.DataFrame
    """``value`` and ``error``, with ``q``, or with ``part`` and ``position`` for each hydrogen."""
    has_signs: bool = True
    """False if the file has sizes alone, so that the sign of a head's order is not known."""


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
    if content.startswith(_WORKBOOKS):
        raise MembraneError(f"{path} is a workbook or an archive: save its table as CSV.")
    text = decoded(content)
    is_json = re.match(r'\s*(\{\s*"|\[\s*[\[{])', text)
    found = _json_measurements(path, text) if is_json else plain_measurements(path, text)
    n_with_q = sum("q" in row for row in found.rows)
    if not any(np.isfinite(row["value"]) for row in found.rows):
        raise MembraneError(f"{path} holds no measurements: {FORMS}.")
    if 0 < n_with_q < len(found.rows):
        raise MembraneError(f"{path} has rows with a carbon's label and rows without: {FORMS}.")
    return _form_factor(path, found) if n_with_q else _order(path, found)


def _json_measurements(path: Path, text: str) -> Measurements:
    try:
        found = json.loads(text, object_pairs_hook=tuple)  # which keeps a label that comes twice
        if isinstance(found, tuple):
            rows = [
                {"place": key, "label": key} | _named(item, "value", "error") for key, item in found
            ]
        else:
            rows = [
                {"place": f"row {number}"} | _named(item, "q", "value", "error")
                for number, item in enumerate(found, 1)
            ]
    except (ValueError, TypeError, RecursionError) as error:
        raise MembraneError(f"{path} is not NMRlipids' JSON ({error}): copy it again.") from None
    return Measurements(rows, {}, "")


def _named(item: Any, *names: str) -> dict[str, float]:
    """The numbers of one entry of a JSON file, by name. Those that it lacks are NaN."""
    numbers = np.array(item, float).ravel().tolist()
    if "q" in names and len(numbers) > len(names):
        raise ValueError(f"it has rows of {len(numbers)} numbers")
    return dict.fromkeys(names, np.nan) | dict(zip(names, numbers, strict=False))


def _complete_rows(path: Path, rows: list[dict[str, Any]], needed: list[str]) -> pd.DataFrame:
    """The rows that have all the numbers that are needed. A warning names the others."""
    table = pd.DataFrame(rows).reindex(columns=["place", "part", *needed, "error"])
    is_complete = np.isfinite(table[needed].to_numpy(float)).all(axis=1)
    if is_complete.any() and not is_complete.all():
        places = few_of(table["place"][~is_complete].tolist())
        warn(f"{path.name}: left out {places}, where a number is missing.")
    return table[is_complete].reset_index(drop=True)


def _form_factor(path: Path, found: Measurements) -> Experiment:
    table = _complete_rows(path, found.rows, ["q", "value"])[["q", "value", "error"]]
    table = table.sort_values("q", kind="stable", ignore_index=True)
    if _is_per_nm(found, table["q"].max()):
        table["q"] /= 10
    if len(table) < 2 or table["q"].min() < 0 or table["q"].max() > _LARGEST_Q:
        raise MembraneError(
            f"The first column of {path} is no q in 1/Å: name its unit in a header, like 'q (1/nm)'. "
            f"Or else {FORMS}."
        )
    if _has_negative_lobe(table["q"].to_numpy(), table["value"].to_numpy()):
        table["value"] = table["value"].abs()
    return Experiment(path.name, "form_factor", table)


def _is_per_nm(found: Measurements, largest_q: float) -> bool:
    """Whether q is in 1/nm: by its column's name, or else by what the text says of q.

    A 1/nm that is not said of q counts only where the numbers cannot be in 1/Å.
    """
    said_of_q = re.findall(r"(?i)(?<![\w(/=?])q(?:_?z)?(?![a-z)])([^,;\t\n]{0,30})", found.preamble)
    for text in (found.titles.get("q", ""), *said_of_q):
        text = re.sub(r"(?i)^q?\s*[/_]\s*(nm|Å|A)$", r"1/\1", text.strip()).replace("/nm-", " nm-")
        text = re.sub(r"(?i)[/_](?=(nm|Å|A)\W*1)", " ", text)
        per_nm, per_angstrom = _PER_NM.search(text), _PER_ANGSTROM.search(text)
        if per_nm or per_angstrom:
            return not per_angstrom or bool(per_nm and per_nm.start() < per_angstrom.start())
    return largest_q > _LARGEST_Q and bool(_PER_NM.search(found.preamble))


def _has_negative_lobe(q: np.ndarray, values: np.ndarray) -> bool:
    """Whether F has its signs. A measured |F| is negative too, but only here and there, by noise."""
    widths = np.gradient(q)
    for run in np.split(np.arange(len(q)), np.flatnonzero(np.diff(values < 0)) + 1):
        is_deep = -np.median(values[run]) > _LOWEST_LOBE * np.abs(values).max()
        if is_deep and q[run[0]] < _LAST_CLEAR_LOBE and widths[run].sum() > _NARROWEST_LOBE:
            return True
    return False


def _order(path: Path, found: Measurements) -> Experiment:
    rows, unknown = [], []
    for row in found.rows:
        label, *_ = (row.get("label") or row.get("part") or row["place"]).split() or [""]
        if part := PART.fullmatch(row.get("part", "")):
            rows.append(row | {"part": f"sn-{part[1]}" if part[1] else part[2].lower()})
        elif place := _PLACE.fullmatch(label):
            rows.append(
                row | dict(zip(("part", "position"), _place_of(*place.groups()), strict=True))
            )
        else:
            unknown.append(label)
    table = _complete_rows(path, rows, ["position", "value"]).drop(columns="place")
    if not len(table) or (table["value"].abs() > 1).any() or (table["position"] % 1 != 0).any():
        raise MembraneError(f"{path} holds no order parameters of a glycerolipid: {FORMS}.")
    if unknown:
        warn(
            f"{path.name}: left out {', '.join(dict.fromkeys(unknown))}, which name no known carbon."
        )
    table["value"], has_signs = _signed_order(path, table, found.titles.get("value", ""))
    return Experiment(path.name, "order", table.astype({"position": int}), has_signs)


def _signed_order(path: Path, table: pd.DataFrame, title: str) -> tuple[pd.Series, bool]:
    """S_CH from values that may be -S_CH or |S_CH|, and whether the head's signs are known.

    S_CH is negative in the chains and in the glycerol. In a head it may have either sign.
    """
    values, in_head = table["value"], table["part"] == "head"
    in_chain, in_glycerol = table["part"].str.startswith("sn-"), table["part"] == "glycerol"
    if title.startswith("-") and not values[~in_head].sum() < 0:
        return -values, True
    if (values >= 0).all():
        said = "those of any chain and the glycerol are taken for -S_CH"
        of_head = "the head's values get the signs of the simulation"
        told = [text for text, rows in ((said, ~in_head), (of_head, in_head)) if rows.any()]
        warn(f"{path.name} has no negative value, so {', and '.join(told)}.")
        return values.where(in_head, -values), False
    if values[in_chain].sum() > 0 and values[in_glycerol].mean() < -_CLEARLY_ORDERED:
        warn(f"{path.name}: the chains' values alone are positive, and are taken for -S_CH.")
        return values.mask(in_chain, -values), True
    if values[in_chain if in_chain.any() else in_glycerol].sum() > 0:
        part = "chains'" if in_chain.any() else "glycerol's"
        warn(f"{path.name}: the {part} values are positive, so all are taken for -S_CH.")
        return -values, True
    return values, True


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
