"""Sums of per-lipid values by group."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned


@kernel
def add_tallies(values: np.ndarray, groups: np.ndarray, tallies: np.ndarray) -> None:
    """Fill the zeroed (F, 3, G) ``tallies`` with each group's count, sum and scatter in each frame.

    ``values`` and ``groups`` are (F, L). Values that are not finite are left out. The scatter is
    summed about the mean in a second pass, as a difference of large sums would lose its digits.
    """
    for row in range(len(values)):
        for lipid in range(values.shape[1]):
            value, group = values[row, lipid], unsigned(groups[row, lipid])
            if math.isfinite(value):
                tallies[row, 0, group] += 1
                tallies[row, 1, group] += value
        for lipid in range(values.shape[1]):
            value, group = values[row, lipid], unsigned(groups[row, lipid])
            if math.isfinite(value):
                deviation = value - tallies[row, 1, group] / tallies[row, 0, group]
                tallies[row, 2, group] += deviation * deviation
