"""The Fourier amplitudes h_q of a leaflet's heights, for the wave vectors that the box allows."""

import numpy as np

_SMOOTHING = 0.05
"""The penalty on the shortest wave, against a weight of 1 for the points."""
_POINTS_PER_WAVE = 4
"""The fewest heads that a leaflet needs for each wave, which has two unknowns."""


def wave_numbers(orders: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The wave numbers |q| in 1/Å, (..., W), from (W, 2) integer orders and (..., 2, 2) cells."""
    return 2 * np.pi * np.linalg.norm(np.linalg.inv(cell) @ orders.T, axis=-2)


def orders_up_to(largest_q: float, cell: np.ndarray) -> np.ndarray:
    """The integer orders (W, 2) of all waves up to ``largest_q``. Of q and -q, one is listed."""
    reach = (largest_q * np.linalg.norm(cell, axis=1) / (2 * np.pi)).astype(int)
    orders = np.mgrid[: reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1).T
    orders = orders[(orders[:, 0] > 0) | (orders[:, 1] > 0)]
    return orders[wave_numbers(orders, cell) <= largest_q]


class Waves:
    """A least-squares fit of all waves at once to scattered heights.

    A grid would damp the short waves, and a plain sum over unevenly spread lipids would leak the
    tall long waves into them. The basis is cos + sin of q·r, for q, -q and 0. The product of two
    of these is cos (q - q')·r + sin (q + q')·r, so the normal equations need only the Fourier sums
    of the points, and no matrix of all points by all waves.
    """

    def __init__(self, orders: np.ndarray, cell: np.ndarray) -> None:
        self.orders = orders
        self._basis = np.vstack([orders, -orders, [[0, 0]]])
        self._reach = np.abs(orders).max(axis=0)
        q = wave_numbers(self._basis, cell)
        self._penalty = _SMOOTHING * (q / q.max()) ** 4
        self._steps = self._basis @ (4 * self._reach[1] + 1, 1)

    @property
    def fewest_points(self) -> int:
        return _POINTS_PER_WAVE * len(self.orders)

    def amplitudes(self, fractions: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """(W,) complex h_q, where h = Σ h_q exp(iq·r) over q and -q. ``fractions`` is (N, 2).

        A slight penalty on curvature carries the surface smoothly over a protein or a pore. The
        shrinking that it causes where the points are evenly spread is undone.
        """
        reach_a, reach_b = self._reach
        along_a = _harmonics(fractions[:, 0], 2 * reach_a)[2 * reach_a :]
        along_b = _harmonics(fractions[:, 1], 2 * reach_b)
        weighted = along_a[: reach_a + 1] * (heights - heights.mean()).astype(np.float32)
        of_points = _both_halves(along_a @ along_b.T) / len(heights)
        of_heights = _both_halves(weighted @ along_b.T) / len(heights)

        steps, places = self._steps, self._steps[:, None] + len(of_points) // 2
        matrix = of_points.real.take(places - steps) + of_points.imag.take(places + steps)
        matrix.flat[:: len(matrix) + 1] += self._penalty
        sums = of_heights.take(steps + len(of_heights) // 2)
        fitted = np.linalg.solve(matrix, sums.real + sums.imag) * (1 + self._penalty)
        forward, backward = fitted[:-1].reshape(2, -1)
        return (forward + backward - 1j * (forward - backward)) / 2


def _harmonics(fractions: np.ndarray, most: int) -> np.ndarray:
    """(2 most + 1, N), exp(2πi n f) for n from -most to most. Single precision is ample."""
    angles = (2 * np.pi * fractions).astype(np.float32)
    first = np.cos(angles) + 1j * np.sin(angles)
    rows = np.empty((2 * most + 1, len(fractions)), np.complex64)
    rows[most] = 1
    for row in range(most, 2 * most):
        np.multiply(rows[row], first, out=rows[row + 1])
    np.conjugate(rows[:most:-1], out=rows[:most])
    return rows


def _both_halves(sums: np.ndarray) -> np.ndarray:
    """Fourier sums of real values for all orders, flattened, from the rows of orders 0 and up."""
    return np.vstack([sums[:0:-1, ::-1].conj(), sums]).astype(complex).ravel()
