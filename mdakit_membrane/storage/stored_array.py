"""An array that stays in its file."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mdakit_membrane.errors import unless_damaged

if TYPE_CHECKING:
    import h5py

_BULKY_ROW = 100
"""In bytes. Smaller rows are per-frame scalars, which are kept in memory."""
_AS_DOUBLE = "read_as_float64"


def mark_as_double(dataset: h5py.Dataset) -> None:
    """It holds values of double precision, rounded to single. They get their type back when read."""
    dataset.attrs[_AS_DOUBLE] = True


def dtype_of(dataset: h5py.Dataset) -> np.dtype:
    is_rounded = dataset.dtype == np.float32 and _AS_DOUBLE in dataset.attrs
    return np.dtype(float) if is_rounded else dataset.dtype


def is_bulky(dtype: np.dtype, shape: tuple[int, ...]) -> bool:
    row = dtype.itemsize * math.prod(shape[1:])
    is_wide = len(shape) > 1 and row >= _BULKY_ROW and dtype.kind in "biufc"
    return is_wide or dtype.names is not None


class StoredArray(np.lib.mixins.NDArrayOperatorsMixin):
    """Indexing reads the rows and columns that it names. Any other use reads the whole array.

    Two with the same ``fingerprint`` hold the same values.
    """

    def __init__(self, dataset: h5py.Dataset, fingerprint: Hashable = None) -> None:
        self.dataset, self._file_name = dataset, dataset.file.filename
        self.shape, self.dtype, self.ndim = dataset.shape, dtype_of(dataset), dataset.ndim
        self.size, self.fingerprint = dataset.size, fingerprint or dataset.id
        self._rows = range(len(dataset))

    @property
    def is_whole(self) -> bool:
        """Whether it has all rows of its dataset."""
        return len(self) == len(self.dataset)

    def some_rows(self, rows: slice) -> StoredArray:
        """Rows that follow each other, still in the file."""
        part = copy.copy(self)
        part._rows = self._rows[rows]
        part.shape = (len(part._rows), *self.shape[1:])
        part.size, part.fingerprint = math.prod(part.shape), (self.fingerprint, part._rows)
        return part

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape}, in {self._file_name}>"

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) and key else (key,)
        if _is_index(first):
            row = range(len(self))[first]
            return self._read(slice(row, row + 1))[(0, *rest)]
        if isinstance(first, slice) and (first.step or 1) > 0:
            if rest and self.ndim > 1 and (span := _span(rest[0], self.shape[1])) is not None:
                return self._read(first, span[0])[(slice(None), span[1], *rest[1:])]
            return self._read(first)[(slice(None), *rest)]
        if isinstance(first, list | np.ndarray) and np.ndim(first) == 1:
            rows, inverse = np.unique(np.arange(len(self))[first], return_inverse=True)
            return self._read_rows(rows)[(inverse, *rest)]
        return np.asarray(self)[key]

    def _read_rows(self, rows: np.ndarray) -> np.ndarray:
        """Those in one band of chunks are read together, so that it is unpacked once."""
        bands = (rows + self._rows.start) // (self.dataset.chunks or (1,))[0]
        pieces = [self._read(slice(0))]
        for own in np.split(rows, np.flatnonzero(np.diff(bands)) + 1) if len(rows) else ():
            pieces.append(self._read(slice(own[0], own[-1] + 1))[own - own[0]])
        return np.concatenate(pieces)

    def _read(self, rows: slice, *columns: slice) -> np.ndarray:
        own = self._rows[rows]
        where = (slice(own.start, max(own.start, own.stop), own.step), *columns)
        with unless_damaged(self._file_name):
            return self.dataset[where].astype(self.dtype, copy=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._read(slice(None)), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(each) if isinstance(each, StoredArray) else each for each in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)


def some_rows(array: Any, rows: slice) -> Any:
    """``array[rows]``, which stays on disk if it is there."""
    return array.some_rows(rows) if isinstance(array, StoredArray) else array[rows]


def _is_index(key: Any) -> bool:
    return isinstance(key, int | np.integer) and not isinstance(key, bool)


def _span(key: Any, length: int) -> tuple[slice, Any] | None:
    """The range of an axis that holds what ``key`` names, and the key to that within the range."""
    if _is_index(key):
        place = range(length)[key]
        return slice(place, place + 1), 0
    if isinstance(key, slice) and (key.step or 1) > 0:
        return key, slice(None)
    if isinstance(key, list | np.ndarray) and np.ndim(key) == 1:
        places = np.arange(length)[key]
        first = places.min(initial=length)
        return slice(first, places.max(initial=first - 1) + 1), places - first
    return None


class SomeRows(Mapping):
    """Results cut to some frames, by key or attribute. Only those that are used are read."""

    def __init__(
        self, results: Mapping[str, Any], rows: slice | np.ndarray, framed: Collection[str]
    ) -> None:
        """``framed`` names those that have a frame axis."""
        self._whole, self._rows, self._framed = results, rows, framed
        self._cut: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._cut:
            value = self._whole[name]
            self._cut[name] = value[self._rows] if name in self._framed else value
        return self._cut[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._whole:
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._whole

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)
