"""Long tables as text, far faster than Python formats numbers."""

from collections.abc import Iterable, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from mdakit_membrane.kernels.text_rows import LONGEST_NUMBER, put_rows

_ROWS_AT_ONCE = 8192


class Coded(NamedTuple):
    """A column with few distinct values."""

    values: Any
    codes: np.ndarray
    """Each row's index into them."""


def write_rows(
    file: IO[bytes], columns: Iterable[np.ndarray | Coded], separator: str, digits: int, nan: str
) -> None:
    """Numbers get up to ``digits`` significant ones. The values of a `Coded` column are its texts."""
    labels, first_labels, numbers, width = [nan.encode(), b"inf", b"-inf"], [], [], 0
    for column in columns:
        own = [text.encode() for text in column.values] if isinstance(column, Coded) else []
        first_labels.append(len(labels) if own else -1)
        numbers.append(column.codes if isinstance(column, Coded) else column)
        labels += own
        width += 1 + max(map(len, own), default=LONGEST_NUMBER)
    table = np.array(first_labels, np.int64), *_joined(labels)
    out = np.empty(_ROWS_AT_ONCE * width + 1, np.uint8)
    for start in range(0, len(numbers[0]) if numbers else 0, _ROWS_AT_ONCE):
        some = np.array([each[start : start + _ROWS_AT_ONCE] for each in numbers], float)
        file.write(out[: put_rows(out, some, *table, ord(separator), digits)].data)


def _joined(labels: Sequence[bytes]) -> tuple[np.ndarray, np.ndarray]:
    return np.frombuffer(b"".join(labels), np.uint8), np.cumsum([0, *map(len, labels)])
