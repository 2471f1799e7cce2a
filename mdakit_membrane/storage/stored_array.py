"""An array that stays in its file."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mdakit_membrane.errors import unless_damaged

if TYPE_CHECKING:
    import h5py

_BULKY_ROW = 100
"""In bytes. Smaller rows are per-frame scalars, which are kept in memory."""


def is_bulky(dtype: np.dtype, shape: tuple[int, ...]) -> bool:
    row = dtype.itemsize * int(np.prod(shape[1:]))
    return dtype.names is not None or (len(shape) > 1 and row >= _BULKY_ROW)


class StoredArray(np.lib.mixins.NDArrayOperatorsMixin):
    """Indexing reads the rows that it names. Any other use reads the whole array."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.dataset, self._file_name = dataset, dataset.file.filename
        self.shape, self.dtype, self.ndim = dataset.shape, dataset.dtype, dataset.ndim
        self.size = dataset.size

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape}, in {self._file_name}>"

    def __getitem__(self, key: Any) -> Any:
        first, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(first, int | np.integer):
            row = range(len(self))[first]
            return self._read(slice(row, row + 1))[(0, *rest)]
        if isinstance(first, slice) and (first.step or 1) > 0:
            return self._read(first)[(slice(None), *rest)]
        if isinstance(first, list | np.ndarray) and np.ndim(first) == 1:
            rows, inverse = np.unique(np.arange(len(self))[first], return_inverse=True)
            pieces = [self._read(slice(row, row + 1)) for row in rows]
            return np.concatenate([self._read(slice(0)), *pieces])[(inverse, *rest)]
        return np.asarray(self)[key]

    def _read(self, rows: slice) -> np.ndarray:
        with unless_damaged(self._file_name):
            return self.dataset[rows]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._read(slice(None)), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        arrays = [np.asarray(each) if isinstance(each, StoredArray) else each for each in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)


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
