"""A compressed dataset that is written from its first row to its last."""

import hashlib

import h5py
import numpy as np

from .chunks import Chunks, chunk_shape, rows_per_chunk

_FILTERS = {"shuffle": True, "compression": "gzip", "compression_opts": 1}


class GrowingArray:
    """Rows wait until they fill a band of chunks, so that no chunk is written twice.

    `Chunks` that fill the next bands are copied as they are. ``n_rows`` is the height of a band.
    """

    dataset: h5py.Dataset

    def __init__(self, group: h5py.Group, name: str, n_rows: int | None = None) -> None:
        self._group, self._name, self._n_rows = group, name, n_rows
        self._waiting: list[np.ndarray] = []
        self._n_added = self._n_written = 0
        self._is_open, self._hash = False, hashlib.sha256()

    def __len__(self) -> int:
        return self._n_added

    def add(self, rows: np.ndarray | Chunks) -> None:
        if not self._is_open:
            self._open(rows.shape, rows.dtype)
        elif rows.dtype != self.dtype and not np.can_cast(rows.dtype, self.dtype):
            self._widen(np.result_type(rows.dtype, self.dtype))
        self._n_added += len(rows)
        if isinstance(rows, Chunks):
            fits = (rows.dtype, rows.chunk) == (self.dtype, self._chunk)
            if fits and not self._waiting and len(rows) % self._chunk[0] == 0:
                self._copy(rows)
                return
            rows = rows.unpacked()
        self._waiting.append(rows)
        if (n_waiting := self._n_added - self._n_written) >= self._chunk[0]:
            self._write_waiting(n_waiting - n_waiting % self._chunk[0])

    def close(self) -> h5py.Dataset:
        if self._waiting:
            self._write_waiting(self._n_added - self._n_written)
        return self.dataset

    def fingerprint(self) -> tuple | None:
        """The same for closed arrays of whole numbers that were given the same rows."""
        return (self.dataset.shape, self._hash.digest()) if self.dtype.kind in "biu" else None

    def _open(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._chunk = chunk_shape(shape, dtype, self._n_rows or rows_per_chunk(shape))
        self.dtype, self.row_shape, self._is_open = dtype, shape[1:], True
        self.dataset = self._group.create_dataset(
            self._name, (0, *shape[1:]), dtype,
            maxshape=(None, *(max(1, length) for length in shape[1:])), chunks=self._chunk, **_FILTERS,
        )  # fmt: skip
        self._hash.update(dtype.str.encode())

    def _widen(self, dtype: np.dtype) -> None:
        """Start again with a type that holds the earlier rows and the next ones."""
        narrow = self.close()
        del self._group[self._name]
        self._n_added = self._n_written = 0
        self._open(narrow.shape, dtype)
        for start in range(0, len(narrow), self._chunk[0]):
            self.add(narrow[start : start + self._chunk[0]])

    def _write_waiting(self, n_rows: int) -> None:
        rows = np.concatenate(self._waiting, dtype=self.dtype)
        self._waiting = [rows[n_rows:].copy()] if n_rows < len(rows) else []
        self._copy(Chunks.of(rows[:n_rows], self._chunk))

    def _copy(self, chunks: Chunks) -> None:
        first, self._n_written = self._n_written, self._n_written + len(chunks)
        target = self.dataset.id
        target.set_extent((self._n_written, *self.row_shape))
        for corner, packed in chunks.from_row(first):
            target.write_direct_chunk(corner, packed)
        if self.dtype.kind in "biu":
            self._hash.update(chunks.content)
