"""Molecules made whole."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import make_lattice, shortest_image
from mdakit_membrane.kernels.vectors import add, row, set_row, subtract


@kernel
def whole_molecules(
    positions: np.ndarray, atoms: np.ndarray, tree: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """(n, A, 3) positions of (n, A) atoms, each in the image next to the one it is bonded to.

    ``tree`` is (A, 2): each column with its parent, parents first. A root is its own parent.
    """
    lattice, whole = make_lattice(vectors), np.empty((len(atoms), atoms.shape[1], 3))
    for molecule in range(len(atoms)):
        own = whole[molecule]
        for step in range(len(tree)):
            column, parent = tree[step, 0], tree[step, 1]
            position = row(positions, atoms[molecule, column])
            anchor = position if parent == column else row(own, parent)
            set_row(own, column, add(anchor, shortest_image(lattice, subtract(position, anchor))))
    return whole
