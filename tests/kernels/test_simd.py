"""Each operation against numpy, in both precisions. With NUMBA_DISABLE_JIT=1, its Python body."""

import numba
import numpy as np
import pytest

from mdakit_membrane.kernels import simd
from mdakit_membrane.kernels.jit.decorators import kernel


@kernel
def every_operation(values, places, rows):
    a, b = simd.load(values, 1), simd.load(values, 9)
    simd.store(rows[0], 0, (a + b) * (0.5 - a) / 4.0)
    simd.store(rows[1], 0, simd.sqrt(simd.fabs(a)))
    simd.store(rows[2], 0, simd.minimum(a, b))
    simd.store(rows[3], 0, simd.maximum(a, 0.25))
    simd.store(rows[4], 0, simd.if_less(a, b, 1.0, a))
    simd.store(rows[5], 0, simd.broadcast(values[0]))
    simd.store(rows[6], 0, simd.counting_from(values[0]))
    simd.store(rows[7], 0, simd.take(values, 2, simd.load(places, 0)))
    return simd.total(a), simd.bits_less(a, b)


@pytest.mark.parametrize(
    ("dtype", "width"), [(np.float64, simd.WIDTH), (np.float32, simd.SINGLE_WIDTH)]
)
def test_operations_match_numpy_and_write_one_vector(dtype, width):
    random = np.random.default_rng(0)
    values = (random.integers(-40, 40, 20) / 8).astype(dtype)  # so that sums are exact
    places, rows = random.integers(0, 18, width), np.full((8, 9), 99, dtype)
    total, bits = every_operation(values, places.astype(dtype), rows)
    a, b = values[1 : 1 + width], values[9 : 9 + width]
    expected = [
        (a + b) * (0.5 - a) / 4,
        np.sqrt(np.abs(a)),
        np.minimum(a, b),
        np.maximum(a, 0.25),
        np.where(a < b, 1, a),
        np.full(width, values[0]),
        values[0] + np.arange(width),
        values[2 + places],
    ]
    np.testing.assert_array_equal(rows[:, :width], expected)
    assert (rows[:, width:] == 99).all()
    assert (total, bits) == (a.sum(), (a < b) @ 2 ** np.arange(width))


@kernel
def clip(values):
    simd.store(values, 0, simd.minimum(simd.maximum(simd.load(values, 0), 1.0), 2.0))


def test_nan_gives_the_bound():
    values = np.array([np.nan, 0, 1.5, 3])
    clip(values)
    assert values.tolist() == [1, 1, 1.5, 2]


@kernel
def copy_vector(source, target):
    simd.store(target, 0, simd.load(source, 0))


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("source", [np.zeros(8, np.float32), np.zeros(16)[::2], np.zeros(8, int)])
def test_an_array_that_would_be_misread_does_not_compile(source):
    with pytest.raises(numba.TypingError):
        copy_vector(source, np.zeros(8))


@kernel
def argmin_and_lowest_bit(values, bits):
    least, mask = simd.NONE, simd.index_mask(len(values))
    for index in range(len(values)):
        least = simd.lesser(least, values[index], index, mask)
    return simd.index_of(least, mask), simd.lowest_bit(bits)


def test_argmin_and_lowest_bit():
    values = np.random.default_rng(1).normal(size=300)
    assert argmin_and_lowest_bit(values, 0b101000) == (values.argmin(), 3)
    assert argmin_and_lowest_bit(np.full(5, simd.NONE), -(2**63)) == (-1, 63)
