"""Unwrapping: the minimum-image step of each point from one frame to the next."""

from itertools import product

import numpy as np

from mdakit_membrane.kernels.pbc import minimum_images

MOST_DOUBTFUL = 0.03
"""The share of doubtful steps at which wrong images start to lower the MSD, by about 1 %."""
LOST = 0.12
"""The share beyond which one frame's steps say little of the true ones."""
_DOUBTFUL = 0.4
"""A step beyond this share of the way to a periodic image is doubtful. From 0.5 on, it is misread."""
_IMAGES = np.array([each for each in product((-1, 0, 1), repeat=3) if each > (0, 0, 0)], float)


def near_cell(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Undo an earlier unwrapping, which magnifies the barostat's scaling far from the cell."""
    fractions = points @ np.linalg.inv(vectors)
    if fractions.min() > -0.5 and fractions.max() < 1.5:
        return points
    return points - np.floor(fractions) @ vectors


def circular_center(points: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, float]:
    """The periodic mean of (N, 3) points, and how closely they gather around it, from 0 to 1."""
    means = np.exp(2j * np.pi * points @ np.linalg.inv(vectors)).mean(axis=0)
    return np.angle(means) / (2 * np.pi) @ vectors, float(np.abs(means).mean())


def steps_between(
    before: np.ndarray, after: np.ndarray, vectors: np.ndarray, groups: list[np.ndarray]
) -> tuple[np.ndarray, float]:
    """(N, 3) shortest steps in the later frame's cell, and the share that are doubtful.

    ``groups`` index the points that move together, and only those are judged. If a group jumps as
    a whole, as when a trajectory was centered, all its points take the same image of that jump.
    """
    steps = minimum_images(after - before, vectors)
    images = _IMAGES @ vectors
    squares = np.einsum("ij,ij->i", images, images)
    is_long = np.einsum("ij,ij->i", steps, steps) > _DOUBTFUL**2 * squares.min()
    n_doubtful = 0
    for rows in groups:
        if is_long[rows].any():
            common, _ = circular_center(steps[rows], vectors)
            own = minimum_images(steps[rows] - common, vectors)
            steps[rows] = common + own
            n_doubtful += int((np.abs(own @ images.T) > _DOUBTFUL * squares).any(axis=1).sum())
    return steps, n_doubtful / max(1, sum(map(len, groups)))
