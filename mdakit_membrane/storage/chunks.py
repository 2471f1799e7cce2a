"""Rows of an array as compressed HDF5 chunks, made without HDF5.

A worker packs its frames, and the process that writes the file only copies the bytes. They are what
HDF5's own shuffle and gzip filters give, so any HDF5 program reads them. zlib's checksum guards each.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, groupby, product

import numpy as np

_CHUNK_BYTES = 2**15
"""Small enough that one lipid's series needs a small part of the file."""
_BAND_VALUES = 2**16
TABLE_ROWS = 2**12
"""In a chunk of an array with one axis."""
_SAMPLE = 256
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def rows_per_chunk(shape: tuple[int, ...]) -> int:
    """The usual number, for an array with such rows."""
    if len(shape) == 1:
        return TABLE_ROWS
    return max(1, _BAND_VALUES // max(math.prod(shape[1:]), 16))


def chunk_shape(shape: tuple[int, ...], dtype: np.dtype, n_rows: int) -> tuple[int, ...]:
    """A chunk has ``n_rows`` rows, and an even share of the second axis."""
    if len(shape) == 1:
        return (n_rows,)
    width, *rest = (max(1, length) for length in shape[1:])
    n_across = max(1, min(n_rows * width * dtype.itemsize // _CHUNK_BYTES, width // 64))
    return (n_rows, -(-width // n_across), *rest)


@dataclass(frozen=True)
class Chunks:
    shape: tuple[int, ...]
    dtype: np.dtype
    chunk: tuple[int, ...]
    """The shape of each. Those at the array's ends are filled up with zeros."""
    ends: list[int]
    """Where each ends in ``content``."""
    content: bytes | memoryview

    @classmethod
    def of(cls, rows: np.ndarray, chunk: tuple[int, ...]) -> "Chunks":
        runs = _runs_of_bytes(rows)
        parts = (_part(rows, corner, chunk) for corner in _corners(rows.shape, chunk))
        packed = [_packed(part, chunk, runs) for part in parts]
        ends = list(accumulate(map(len, packed)))
        return cls(rows.shape, rows.dtype, chunk, ends, b"".join(packed))

    def __len__(self) -> int:
        return self.shape[0]

    def from_row(self, first: int) -> Iterator[tuple[tuple[int, ...], memoryview]]:
        """Each chunk's first index in an array where these rows start at ``first``, and its bytes."""
        content, start = memoryview(self.content), 0
        for corner, end in zip(_corners(self.shape, self.chunk, first), self.ends, strict=True):
            yield corner, content[start:end]
            start = end

    def unpacked(self) -> np.ndarray:
        rows = np.empty(self.shape, self.dtype)
        for corner, packed in self.from_row(0):
            planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(rows.itemsize, -1)
            whole = np.frombuffer(planes.T.tobytes(), self.dtype).reshape(self.chunk)
            own = _part(rows, corner, self.chunk)
            own[...] = whole[tuple(map(slice, own.shape))]
        return rows


def _corners(shape: tuple[int, ...], chunk: tuple[int, ...], first: int = 0) -> Iterator[tuple]:
    across = [range(0, length, step) for length, step in zip(shape[1:], chunk[1:], strict=True)]
    return product(range(first, first + shape[0], chunk[0]), *across)


def _part(rows: np.ndarray, corner: tuple[int, ...], chunk: tuple[int, ...]) -> np.ndarray:
    return rows[tuple(slice(at, at + step) for at, step in zip(corner, chunk, strict=True))]


def _planes(values: np.ndarray) -> np.ndarray:
    """The first byte of every value, then the second, and so on: HDF5's shuffle."""
    as_bytes = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return np.ascontiguousarray(as_bytes.reshape(-1, values.itemsize).T)


def _runs_of_bytes(rows: np.ndarray) -> list[tuple[slice, int]]:
    """Runs of planes, each with its level of compression.

    The last digits of a measured number are noise, on which zlib is slowest and gains nothing. So a
    plane is stored as it is if a sample's steps from byte to byte take over a third of all values.
    """
    steps = np.diff(_planes(rows.reshape(-1)[: _SAMPLE + 1]))
    levels = [0 if len(set(plane.tobytes())) > _SAMPLE // 3 else 1 for plane in steps]
    runs, start = [], 0
    for level, same in groupby(levels):
        stop = start + len(list(same))
        runs.append((slice(start, stop), level))
        start = stop
    return runs


def _packed(values: np.ndarray, chunk: tuple[int, ...], runs: list[tuple[slice, int]]) -> bytes:
    """One zlib stream. After a full flush no block refers to an earlier one, so runs can be joined."""
    if values.shape != chunk:
        whole = np.zeros(chunk, values.dtype)
        whole[tuple(map(slice, values.shape))] = values
        values = whole
    planes, pieces = _planes(values), [_ZLIB_HEADER]
    for these, level in runs:
        deflater = zlib.compressobj(level, wbits=-zlib.MAX_WBITS)
        pieces += [deflater.compress(planes[these].data), deflater.flush(zlib.Z_FULL_FLUSH)]
    return b"".join([*pieces, _LAST_BLOCK, zlib.adler32(planes.data).to_bytes(4, "big")])
