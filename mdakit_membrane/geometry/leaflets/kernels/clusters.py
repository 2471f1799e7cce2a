"""Points that are joined by short steps."""

import numpy as np

from mdakit_membrane.kernels.cell_list import gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.vectors import row


@kernel
def clusters(points: np.ndarray, vectors: np.ndarray, step: float) -> np.ndarray:
    """(N,) labels from 0, in the order of each cluster's first point."""
    grid, found = make_cell_list(points, vectors, step), make_found(256)
    labels, queue = np.full(len(points), -1), np.empty(len(points), np.int64)
    label = n_queued = position = 0
    for seed in range(len(points)):
        if labels[seed] >= 0:
            continue
        labels[seed], queue[n_queued], n_queued = label, seed, n_queued + 1
        while position < n_queued:
            found, count = gather(grid, row(points, queue[position]), step, found)
            position += 1
            for other in found.ids[:count]:
                if labels[other] < 0:
                    labels[other], queue[n_queued], n_queued = label, other, n_queued + 1
        label += 1
    return labels
