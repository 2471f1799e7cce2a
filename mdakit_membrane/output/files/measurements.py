"""Finding the measurements in a file of plain columns: which lines are rows, and what each column is."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from mdakit_membrane.errors import MembraneError, warn

from .columns import Line, ambiguous_number, number_in, split_lines

FORMS = (
    "give q, F and its error for a form factor, or a part, a position, S and its error for order, "
    "as in 'sn-1 5 -0.21 0.02'"
)
PART = re.compile(r"sn[-_ ]?([12])|(glycerol|head)", re.IGNORECASE)
_POSITION = re.compile(r"[Cc](\d+)")
_ROLES = {
    "error": r".*(err(ors?)?(?![a-z])|sigma|σ|uncert|std|deviation|fehler|erreur).*"
    r"|s\.?[de]\.?m?\.?|(d|δ|delta|sig|sd|e)[ _]?(f|s|op)(q|_?c[hd])?",
    "q": r"q[ _]?[zr]?([ _].*)?|(scattering|wave) ?(vector|number).*|momentum transfer.*",
    "intensity": r"i|iq|intensity|f\^?2",
    "value": r"(abs ?)?(f|ff|fq|s|s[ _]?c[-_]?[hd]|op)([ _].*)?|values?|amplitude"
    r"|(form[ _]?factor|order).*",
    "position": r"(carbon|position|pos|atom)([ _].*)?|c|n",
    "part": r"part|chain|tail|segment|group|region",
}
"""What a column holds, by its name in lower case without its unit. The first that fits counts."""
_USUAL_ORDER = ("q", "part", "position", "value", "error")
_IN_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]"
_NAME_WITH_UNIT = re.compile(
    r"(?:form factor|order parameter|(?:standard|std\.?) \w+|[^\s(\[]+)"
    rf"(?:\s*(?:{_IN_BRACKETS})\|?|\s+(?:in\s+|/\s*)?(?:[1e]/\S+|(?:nm|Å|A)\S*1\S*))*",
    re.IGNORECASE,
)
_PROSE = re.compile(r"\b(vs|versus|against|of|and|for|from|with|at|the)\b", re.IGNORECASE)
_DECIMAL = re.compile(r"(?<![\w.])0[.,]\d")
_MOST_LISTED = 5


class Measurements(NamedTuple):
    """The rows of a file, before they are judged."""

    rows: list[dict[str, Any]]
    """Each has its ``place`` in the file, a ``value`` and an ``error``, and one of: ``q``; ``part``
    and ``position``; NMRlipids' ``label``."""
    titles: dict[str, str]
    """By those keys, the name and unit of each column that the file names."""
    preamble: str
    """All text above the rows."""


def plain_measurements(path: Path, text: str) -> Measurements:
    """Read columns by their names, or else in the usual order. No row is dropped in silence."""
    lines = split_lines(text)
    rows = _rows(lines)
    if not rows:
        return Measurements([], {}, "")
    if doubt := ambiguous_number(rows):
        raise MembraneError(
            f"Line {doubt[0].number} of {path} has {doubt[1]}, whose mark may be a decimal one or "
            "part the thousands: use one decimal mark, and none for thousands."
        )
    above = [line for line in lines if line.number < rows[0].number]
    filled = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    header, names = _header(path, above, rows, filled)
    _account_for_the_rest(path, lines, rows, header)
    found, titles, part = [], {}, ""
    for row in rows:
        cells = {at: row.cells[at] if at < len(row.cells) else "" for at in filled}
        columns = _columns(path, cells, names, is_order=bool(part) or _has_label(row))
        titles = {role: names[at] for role, at in columns.items() if at in names}
        found.append(_measurement(path, row, {role: cells[at] for role, at in columns.items()}))
        if "part" in columns:  # a spreadsheet may name it in the first of its rows alone
            part = found[-1]["part"] = found[-1]["part"] or part
    unused = [name for name in names.values() if name and name not in titles.values()]
    if unused and "error" not in columns:
        warn(f"{path.name}: left out the column {', '.join(unused)}. Name it 'error' if it is one.")
    return Measurements(found, titles, "\n".join(line.text for line in above))


def few_of(places: list[str]) -> str:
    more = f" and {len(places) - _MOST_LISTED} more" if len(places) > _MOST_LISTED else ""
    return ", ".join(places[:_MOST_LISTED]) + more


def _is_label(cell: str) -> bool:
    return cell.startswith("M_") or bool(PART.fullmatch(cell))


def _has_label(line: Line) -> bool:
    return any(map(_is_label, line.cells))


def _rows(lines: list[Line]) -> list[Line]:
    """The lines of numbers alone, or with a carbon's label. Below a header, other columns may be text."""
    rows, text_columns = [], set()
    for line in lines:
        if _is_header(line):
            text_columns = {at for at, name in enumerate(line.cells) if name and not _role(name)}
        cells = [cell for cell in line.cells if cell]
        numbers = [cell for cell in cells if number_in(cell) is not None]
        text = [
            at
            for at, cell in enumerate(line.cells)
            if number_in(cell) is None and not _is_label(cell) and not _POSITION.fullmatch(cell)
        ]
        is_row = len(cells) > 1 and any(re.search(r"\d", cell) for cell in numbers)
        if (
            is_row
            and not line.is_comment
            and (not text or _are_remarks(text, text_columns, numbers))
        ):
            rows.append(line)
    return rows


def _are_remarks(text: list[int], text_columns: set[int], numbers: list[str]) -> bool:
    return len(numbers) > 1 and text_columns.issuperset(text)


def _role(name: str) -> str:
    bare = re.sub(rf"{_IN_BRACKETS}|[|$<>{{}}\\]|^-|[/,].*", "", name.lower()).strip(" :-")
    found = next((role for role, form in _ROLES.items() if re.fullmatch(form, bare)), "")
    return (
        "error" if found == "value" and re.search(r"\((err\w*|sd|std)\)", name.lower()) else found
    )


def _is_header(line: Line) -> bool:
    """Whether a line names two kinds of column, or q or the errors beside other names."""
    if line.separator is None and _PROSE.search(
        re.sub(r"(?i)(error|uncertainty) of", "", line.text)
    ):
        return False
    roles = {_role(name) for name in line.cells} - {""}
    return len(roles) > 1 or (bool(roles & {"q", "error"}) and bool(line.separator))


def _header(
    path: Path, above: list[Line], rows: list[Line], filled: list[int]
) -> tuple[Line | None, dict[int, str]]:
    """The line that names the columns, and by each column's place its name with its unit."""
    for header in filter(_is_header, reversed(above)):
        below = [line for line in above if line.number > header.number]
        for names in _ways_to_read(header, rows, filled):
            units = _ways_to_read(below[0], rows, filled) if below else []
            for at, unit in (units[0] if units else {}).items():
                names[at] = f"{names.get(at, '')} ({unit})" if unit else names.get(at, "")
            return header, names
        roles = [role for name in header.cells if (role := _role(name)) in _USUAL_ORDER]
        if roles != sorted(roles, key=_USUAL_ORDER.index) and not header.is_comment:
            raise MembraneError(
                f"The names in line {header.number} of {path} do not match its {len(filled)} "
                "columns: give each column one name."
            )
    return None, {}


def _ways_to_read(line: Line, rows: list[Line], filled: list[int]) -> list[dict[int, str]]:
    """The line's names by column, for each way to cut it that gives one to every column."""
    ways = []
    if line.separator and line.separator == rows[0].separator and len(line.cells) > filled[-1]:
        by_place = {at: line.cells[at] for at in filled}
        if all(by_place.values()) or not line.is_comment:
            ways.append(by_place)
    text = re.sub(r"^\w+( names)?:", "", line.text)  # as in "Columns: q F error"
    words = _NAME_WITH_UNIT.findall(text)
    cuts = [[cell for cell in line.cells if cell]] if line.separator else []
    cuts += [re.split(r"\s{2,}", text.strip()), words, [word for word in words if _role(word)]]
    ways += [dict(zip(filled, cut, strict=True)) for cut in cuts if len(cut) == len(filled)]
    return sorted(ways, key=lambda names: -len(set(map(_role, names.values())) - {""}))


def _columns(
    path: Path, cells: dict[int, str], names: dict[int, str], is_order: bool
) -> dict[str, int]:
    """The place of each thing that a row holds. What has no known name comes in the usual order."""
    roles = {at: _role(name) for at, name in names.items()}
    labels = [at for at, cell in cells.items() if _is_label(cell)]
    if labels and cells[labels[0]].startswith("M_"):
        columns, wanted = {"label": labels[0]}, ["value"]
    elif is_order:
        columns, wanted = {"part": labels[0]} if labels else {}, ["part", "position", "value"]
    else:
        columns, wanted = {}, ["q", "value"]
    for role in (*wanted, "error"):
        places = [at for at in roles if roles[at] == role and at not in labels]
        if len(places) > 1:
            raise MembraneError(
                f"{path} has both {' and '.join(names[at] for at in places)}: keep one of them."
            )
        if places:
            columns.setdefault(role, places[0])
    if "value" not in columns and "intensity" in roles.values():
        raise MembraneError(
            f"{path} holds intensities: give the form factor F, which is their root."
        )
    free = [at for at in cells if at not in (*labels, *columns.values()) and not roles.get(at)]
    if "value" not in columns:
        wanted.append("error")
    needed = [role for role in wanted if role not in columns]
    if "value" in needed and len(free) > len(needed) and not is_order:
        raise MembraneError(f"{path} has rows of {len(cells)} numbers: name them, or {FORMS}.")
    return columns | dict(zip(needed, free, strict=False))


def _measurement(path: Path, row: Line, cells: dict[str, str]) -> dict[str, Any]:
    found: dict[str, Any] = {"place": f"line {row.number}", "value": math.nan, "error": math.nan}
    for role, cell in cells.items():
        if role in ("label", "part"):
            found[role] = cell
        elif (number := number_in(_POSITION.sub(r"\1", cell))) is not None:
            found[role] = number
        else:
            raise _unreadable(path, row)
    return found


def _account_for_the_rest(
    path: Path, lines: list[Line], rows: list[Line], header: Line | None
) -> None:
    """Refuse a line that is a row in all but spelling, and name any other that may be one."""
    taken, width = {row.number for row in rows}, sum(map(bool, rows[0].cells))
    start, doubtful = header.number if header else 0, []
    for line in lines:
        if line.number <= start or line.number in taken or line.is_comment:
            continue
        cells, is_below = [cell for cell in line.cells if cell], line.number > rows[0].number
        if _is_header(line):
            is_repeated = header is not None and line.cells == header.cells
            if is_below and line.number < rows[-1].number and not is_repeated:
                raise MembraneError(
                    f"Line {line.number} of {path} starts another table: give each its own file."
                )
            continue
        n_numbers = sum(bool(re.match(r"\W{0,2}\d", cell)) for cell in cells)
        is_like_a_row = (
            n_numbers > len(cells) / 2
            or bool(re.fullmatch(r"[-+]?[\d.,]*\d", cells[0]))
            or (n_numbers > 0 and _has_label(line) and len(cells) <= width)
        )
        if is_like_a_row and len(cells) > 1 and (is_below or len(cells) == width):
            raise _unreadable(path, line)
        if is_like_a_row or (is_below and n_numbers) or len(_DECIMAL.findall(line.text)) > 1:
            doubtful.append(f"line {line.number} ({line.text[:30]!r})")
    if doubtful:
        warn(f"{path.name}: left out {few_of(doubtful)}. Correct it, or start it with #.")


def _unreadable(path: Path, line: Line) -> MembraneError:
    return MembraneError(
        f"Line {line.number} of {path} cannot be read ({line.text[:60]!r}): start it with #, or "
        f"{FORMS}."
    )
