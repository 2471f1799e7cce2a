"""Reading text in columns, as people type it and as spreadsheets save it."""

import codecs
import csv
import re
import unicodedata
from typing import NamedTuple

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a")
)
_FAILED_FORMULA = r"#(?:N/A|NV\b|[A-Z/0]+[!?])"
"""What a spreadsheet writes in place of a number, such as #DIV/0!. It starts no comment."""
_COMMENT = re.compile(rf"""^[\s"]*(?!{_FAILED_FORMULA})(?:[#@%&!]|//|;(?=[^;]*$))[#%!\s]*""")
_REMARK = re.compile(rf"(?!{_FAILED_FORMULA})#")
_PLUS_MINUS = re.compile(r"±|\+/?-")
_MISSING = ("", "NA", "N/A", "N.A.", "N.D.", "ND", "NULL", "NONE", "-", "--")
_ONE_WORD = re.compile(r'"[^"]*"|[^\s"]+')


class Line(NamedTuple):
    """A line that is not blank."""

    number: int
    """Counted from 1."""
    text: str
    """Without the sign that makes it a comment."""
    is_comment: bool
    separator: str | None
    """None for spaces."""
    cells: list[str]


def decoded(content: bytes) -> str:
    """The text of a file, with plain minus signs, quotes, spaces and exponents."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    if not marked and content.count(0) > len(content) / 3:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    try:
        text = content.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")  # as Excel saves on Windows
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything, each cut into its cells."""
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else line
        values = _REMARK.split(line)[0]
        if re.fullmatch(r'\s*"[^"]*"\s*', values):  # a whole line in one cell of a spreadsheet
            values = values.strip().strip('"')
        separator = _separator(values)
        cells = _cells(values, separator)
        if any(cells):
            lines.append(Line(number, line.strip(), bool(comment), separator, cells))
    return lines


def number_in(cell: str) -> float | None:
    """A cell's number, with a decimal point or comma. NaN if it is empty, and None for text."""
    if cell.upper() in _MISSING or re.fullmatch(_FAILED_FORMULA, cell):
        return float("nan")
    if "," in cell and "." in cell:  # the first mark parts the thousands
        if not re.fullmatch(r"[-+]?\d{1,3}([.,])\d{3}(\1\d{3})*(?!\1)[.,]\d+", cell):
            return None
        cell = cell.replace(min(".,", key=cell.index), "")
    plain = re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", cell.lstrip("'").replace(",", "."))
    try:
        return None if "_" in plain else float(re.sub(r"^- ", "-", plain))
    except ValueError:
        return None


def ambiguous_number(lines: list[Line]) -> tuple[Line, str] | None:
    """A cell such as 1,234 among numbers with decimal points, or 1.234 among those with commas."""
    cells = [(line, cell) for line in lines for cell in line.cells if number_in(cell) is not None]
    for mark, other in (",.", ".,"):
        doubtful = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        with_mark = [each for each in cells if mark in each[1] and other not in each[1]]
        is_decimal = any(not doubtful.fullmatch(cell) for _, cell in with_mark)
        if with_mark and not is_decimal and any(other in cell for _, cell in cells):
            return with_mark[0]
    return None


def _separator(line: str) -> str | None:
    """What parts a line's columns. A comma is a decimal one if something else does."""
    line = re.sub(r'"[^"]*"', "x", line)
    if ";" in line:
        return ";"
    if "\t" in line.strip() or ("\t" in line and not re.search(r"\S[ ,]+\S", line)):
        return "\t"
    if re.search(r"\d\|[-\d]|(^|\s)\|\s", line):  # and not the bars of |F|
        return "|"
    line = _PLUS_MINUS.sub(" ", line)
    is_decimal = len(line.split()) > 1 and not re.search(r",\s|\s,|\.|[^\d],|,\d+,", line)
    return "," if "," in line and not is_decimal else None


def _cells(line: str, separator: str | None) -> list[str]:
    line = re.sub(r"(?i)\bsn ([12])\b", r"sn-\1", line)
    if separator is None:
        return [word.strip('"') for word in _ONE_WORD.findall(_PLUS_MINUS.sub(" ", line))]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    if separator == "\t":  # typed columns are lined up with both tabs and spaces
        cells = [word for cell in cells for word in _typed_apart(cell)]
    return [
        part.strip()
        for cell in cells
        for part in _PLUS_MINUS.split(_PLUS_MINUS.sub("", cell, 1) if _is_an_error(cell) else cell)
    ]


def _is_an_error(cell: str) -> bool:
    """Whether a cell starts with ±, and so holds no value before its error."""
    return bool(_PLUS_MINUS.match(cell.strip()))


def _typed_apart(cell: str) -> list[str]:
    words = cell.split()
    return words if len(words) > 1 and re.fullmatch(r"[-+]?[\d.,]+(e.\d+)?", words[-1]) else [cell]
