"""Chunks that are packed without HDF5, and arrays that are read in part. HDF5 itself is the oracle."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_membrane.storage.chunks import Chunks, chunk_shape
from mdakit_membrane.storage.growing import GrowingArray
from mdakit_membrane.storage.stored_array import StoredArray

DTYPES = ["f4", "f8", "i1", "i2", "?", "c8", "S3", [("index", "i4"), ("place", "f4", 3)]]


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        yield file


def random_array(rng, shape, dtype):
    """Noise in some bytes of each value, and runs in others."""
    size = np.dtype(dtype).itemsize
    limits = 2 if dtype == "?" else rng.choice([1, 3, 256], size)
    return rng.integers(0, limits, (*shape, size), np.uint8).view(dtype).reshape(shape)


@pytest.mark.parametrize("seed", range(32))
def test_hdf5_reads_what_was_added_in_any_pieces(file, seed):
    rng, dtype = np.random.default_rng(seed), DTYPES[seed % len(DTYPES)]
    shape = (rng.integers(1, 40), *[(), (rng.integers(1, 5000),), (700, 2)][seed % 3])
    rows, band = random_array(rng, shape, dtype), int(rng.integers(1, 12))
    cuts = np.arange(band, len(rows), band) if seed % 2 else np.sort(rng.integers(0, len(rows), 3))
    array = GrowingArray(file, "a", band)
    for piece in np.split(rows, cuts):
        is_packed = len(piece) and rng.random() < 0.7
        array.add(
            Chunks.of(piece, chunk_shape(shape, rows.dtype, len(piece))) if is_packed else piece
        )
    assert array.close()[:].tobytes() == rows.tobytes()
    assert array.dataset.shape == shape


def test_chunks_that_fit_are_copied_unopened(file, monkeypatch):
    rows = np.random.default_rng(0).random((8, 3000), "f4")
    bands = [Chunks.of(half, chunk_shape(rows.shape, rows.dtype, 4)) for half in np.split(rows, 2)]
    monkeypatch.setattr("mdakit_membrane.storage.chunks.zlib", None)
    array = GrowingArray(file, "a", 4)
    for band in bands:
        array.add(band)
    assert_array_equal(array.close()[:], rows)


def test_wider_rows_widen_the_earlier_ones(file):
    array, rows = GrowingArray(file, "a", 2), np.arange(15.0).reshape(5, 3)
    array.add(rows[:3].astype("f4"))
    rows[3:] *= 1e300
    array.add(rows[3:])
    assert_array_equal(array.close()[:], rows, strict=True)


def test_a_stored_array_is_indexed_as_numpy_does(file):
    rng = np.random.default_rng(0)
    values = rng.random((11, 9, 2))
    stored = StoredArray(file.create_dataset("a", data=values, chunks=(4, 3, 2)))
    firsts = [
        3,
        -1,
        slice(None),
        slice(2, 9, 3),
        slice(None, None, -1),
        [7, 0, 7, 5],
        values[:, 0, 0] > 0.5,
    ]
    seconds = [0, -2, slice(1, None, 2), slice(5, 2), slice(None, None, -2), None, ...]
    keys = [(first, second) for first in firsts for second in seconds]
    for lipids in ([8, 2, 2], [-1, 3], values[0, :, 0] > 0.5, np.array([], int)):
        keys += [(slice(1, 6), lipids), (slice(None), lipids, 1), (4, lipids)]
    for key in [*firsts, *keys, np.array([], int), (), ...]:
        assert_array_equal(stored[key], values[key], strict=True, err_msg=str(key))
    with pytest.raises(IndexError):
        stored[:, 9]
