"""Frames are shared out, and their results come back whole."""

import multiprocessing
import threading
import tracemalloc

import h5py
import numpy as np
import pytest

from mdakit_membrane import Output
from mdakit_membrane.engine import messages
from mdakit_membrane.engine.backends import Processes, parts_for
from mdakit_membrane.engine.merging import Merger, trimmed


@pytest.mark.parametrize("n_workers", [1, 2, 7, 3200])
def test_parts_hold_each_frame_once_and_shrink(n_workers):
    for n_frames in (1, 2, 15, 16, 17, 57, 2970, 100_000):
        numbers = 3 * np.arange(n_frames)
        parts = parts_for(Processes(n_workers), numbers, None)
        sizes = np.array([len(part) for part in parts])
        np.testing.assert_array_equal(np.concatenate(parts), numbers)
        assert sizes.min() >= 1
        assert sizes[-1] <= 2 + n_frames / n_workers / 32
        assert sizes.max() <= 2 + n_frames / n_workers / 4


@pytest.mark.parametrize("seed", range(20))
def test_parts_join_as_by_concatenation_in_any_order(seed):
    """Ragged and summed results too, which can have as many rows as frames by chance."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, rng.integers(1, 5))
    pieces = [
        {
            "areas": rng.random((size, 5)),
            "ragged": rng.random((rng.integers(4), 2)),
            "names": np.full((size, 2), "x" * rng.integers(1, 4)),
            "listed": list(rng.random(size)),
            "summed": rng.random((2, 2)),
        }
        for size in sizes
    ]
    outputs = dict.fromkeys(("areas", "names", "listed"), Output(("frame",), "", "")) | {
        "ragged": Output(("row", "xy"), "", "", "append"),
        "summed": Output(("x", "y"), "", "", "sum"),
    }
    merger = Merger(outputs, sizes)
    for index in rng.permutation(len(sizes)):
        merger.add(index, pieces[index])
    for name in pieces[0]:
        join = sum if name == "summed" else np.concatenate
        np.testing.assert_array_equal(merger.results()[name], join([each[name] for each in pieces]))


def test_trimmed_sums_add_up():
    rng, merger = (
        np.random.default_rng(0),
        Merger({"sums": Output(("a", "b"), "", "", "sum")}, [1] * 9),
    )
    pieces = rng.random((9, 6, 4)) * (rng.random((9, 6, 1)) < 0.3)
    pieces[0] = 0
    for index, piece in enumerate(pieces):
        merger.add(index, {"sums": trimmed(piece)})
    np.testing.assert_array_equal(merger.results()["sums"], sum(pieces))


def test_results_are_in_memory_once():
    merger = Merger({"areas": Output(("frame", "lipid"), "", "")}, [10] * 20)
    tracemalloc.start()
    try:
        for index in range(20):
            merger.add(index, {"areas": np.ones((10, 5_000))})
        values = merger.results()["areas"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert values.sum() == 1_000_000
    assert peak < 1.3 * values.nbytes


def test_arrays_of_any_layout_cross_a_pipe():
    large = np.random.default_rng(0).random((300, 201))
    arrays = [large, large.T, large[::2, ::3], large[:0], large > 0.5, np.ones(3, "i2,f8")]
    near, far = multiprocessing.Pipe()
    sender = threading.Thread(target=messages.send, args=(far, arrays))
    with near, far:
        sender.start()
        received = messages.receive(near)
        sender.join()
    for found, sent in zip(received, arrays, strict=True):
        np.testing.assert_array_equal(found, sent, strict=True)
        assert found.flags.writeable


@pytest.mark.parametrize("on_disk", [False, True])
def test_parts_that_recorded_nothing_keep_their_place(tmp_path, on_disk):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        merger = Merger(
            {"rare": Output(("frame", "x"), "", "")}, [2, 1, 2], file if on_disk else None
        )
        for index, results in enumerate([{}, {"rare": np.ones((1, 50))}, {}]):
            merger.add(index, results)
        np.testing.assert_array_equal(
            merger.results()["rare"][:, 0], [np.nan] * 2 + [1] + [np.nan] * 2
        )
