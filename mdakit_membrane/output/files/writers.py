"""CSV, NPZ and XVG files. ``docs/files.md`` describes them."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.lazy import pd
from mdakit_membrane.output.tables import Quantity, in_nanometers, with_unit

from .text_rows import Coded, write_rows

NPZ_VERSION = XVG_VERSION = 1
_DIGITS = 10
_NO_VALUE = "1e999"
"""In an XVG file. Grace refuses ``nan``, but reads this as infinity, as NumPy does."""

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A scratch path that replaces ``path`` once it is written whole."""
    path = Path(path)
    if not path.parent.is_dir():
        raise MembraneError(f"The folder {path.parent} does not exist: create it first.")
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_writable(directory: Path) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError as error:
        raise MembraneError(
            f"Cannot write to {directory} ({error.strerror}): choose another folder with -o."
        ) from None


def write_by_suffix(path: PathLike, writers: Mapping[str, Callable[[Path], None]]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise MembraneError(
            f"The format of {Path(path).name!r} is not known: end the name in {', '.join(writers)}."
        )
    with atomic(path) as scratch:
        writers[suffix](scratch)


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a residue or group name as a formula."""
    return f"'{name}" if name.startswith(tuple("=+-@\t\r")) else name


def write_csv(path: Path, pieces: Iterable[pd.DataFrame | Mapping[str, Any]]) -> None:
    """Write a CSV file piece by piece.

    Each piece holds some rows, as a table or as columns by name, which may be `Coded`.
    """
    with path.open("wb") as file:
        for number, piece in enumerate(pieces):
            if number == 0:
                file.write((",".join(map(_field, piece)) + "\n").encode())
            write_rows(file, [_for_csv(column) for _, column in piece.items()], ",", _DIGITS, "")


def save_table(make: Callable[[], pd.DataFrame], path: PathLike) -> None:
    """Write the table that ``make`` gives as CSV, with any labels of its rows."""
    table = make()
    with atomic(path) as scratch:
        write_csv(scratch, [table.reset_index(drop=not any(table.index.names))])


def _field(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = as_text(value)
    return '"' + text.replace('"', '""') + '"' if set(text) & set('",;\t\r\n') else text


def _for_csv(column: Any) -> np.ndarray | Coded:
    """A column as `write_rows` takes it: numbers, or the coded texts of anything else."""
    if isinstance(column, Coded):
        values = np.asarray(column.values)
        if values.dtype.kind != "f":
            return Coded(list(map(_field, values.tolist())), column.codes)
        return Coded(["" if np.isnan(x) else f"{x:.{_DIGITS}g}" for x in values], column.codes)
    values = np.asarray(column)
    if values.dtype == bool:
        return Coded(["False", "True"], values)
    is_short = values.dtype.kind in "iu" and np.abs(values).max(initial=0) < 10.0**_DIGITS
    if is_short or values.dtype.kind == "f":
        return values
    codes: dict[Any, int] = {}
    numbered = np.array([codes.setdefault(each, len(codes)) for each in values.tolist()])
    return Coded(list(map(_field, codes)), numbered)


def write_npz(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write arrays without pickling. Dicts are flattened to ``name_key``."""
    flat: dict[str, Any] = {"format_version": NPZ_VERSION}
    for name, value in arrays.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}_{key}": np.asarray(item) for key, item in value.items()}
        else:
            array = np.asarray(value)
            flat[name] = array.astype(str) if array.dtype == object else array
    with path.open("wb") as file:
        np.savez(file, **flat)


def write_xvg(path: Path, x: Axis, series: Mapping[str, np.ndarray], quantity: Quantity) -> None:
    """Write series as an XVG file for Grace, in nm as GROMACS has them.

    A missing value keeps its place in the table. Commands at the end take it out of Grace's sets.
    """
    (x_factor, x_unit), (factor, unit) = in_nanometers(x.unit), in_nanometers(quantity.unit)
    clock = f"{x.unit}s" if x.unit in ("step", "frame") else "ps"
    header = [
        f"# mdakit-membrane, XVG format version {XVG_VERSION}. Lengths are in nm, times in {clock}.",
        f'@    title "{quantity.label}"',
        f'@    xaxis  label "{_for_grace(x.label, x_unit)}"',
        f'@    yaxis  label "{_for_grace(quantity.label, unit)}"',
        "@TYPE xy",
        "@ legend on",
    ]
    for number, name in enumerate(series):
        legend = " ".join(name.replace('"', "'").split())
        header.append(f'@ s{number} legend "{legend}"')
    table = np.column_stack([x.values / x_factor, *(values / factor for values in series.values())])
    has_gaps = ~np.isfinite(table[:, 1:]).all(axis=0)
    if has_gaps.any():
        header.insert(1, f"# {_NO_VALUE}, which reads as infinity, stands for no value.")
    row_format = " ".join([f"%.{_DIGITS}g"] * table.shape[1]) + "\n"
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in header)
        for row in np.where(np.isfinite(table), table, np.nan):
            file.write((row_format % tuple(row)).replace("nan", _NO_VALUE))
        for number in np.flatnonzero(has_gaps).tolist():
            # The added point makes sure that the set exists, if Grace was not given -nxy.
            file.write(f"@ s{number} point 0, 1e300\n@ restrict(s{number}, s{number}.y < 1e300)\n")


def _for_grace(label: str, unit: str) -> str:
    text = with_unit(label, unit)
    for raised, plain in {"⁻¹": "-1", "⁻²": "-2", "⁻³": "-3", "²": "2", "³": "3"}.items():
        text = text.replace(raised, f"\\S{plain}\\N")
    return text
