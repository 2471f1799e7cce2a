"""The lipids near each residue, in one frame."""

import numpy as np

from mdakit_membrane.kernels.cell_list import Grid, gather, make_found, make_grid
from mdakit_membrane.kernels.jit.decorators import kernel, signed
from mdakit_membrane.kernels.vectors import dot, row


def near_pairs(
    positions: np.ndarray,
    vectors: np.ndarray,
    residue_atoms: np.ndarray,
    bounds: np.ndarray,
    lipid_atoms: np.ndarray,
    owners: np.ndarray,
    inner: float,
    outer: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The residue and the lipid of each pair within ``outer``, and whether it is within ``inner``.

    Residue r has ``residue_atoms[bounds[r]:bounds[r + 1]]``. ``owners`` rises, and gives the lipid
    of each of ``lipid_atoms``.
    """
    grid = make_grid(positions.take(lipid_atoms, axis=0).astype(float), vectors, float(outer))
    queries = positions.take(residue_atoms, axis=0).astype(float)
    room = 16 * len(bounds)
    while True:
        pairs, is_close = np.empty((2, room), np.int64), np.zeros(room, bool)
        count = _list_pairs(grid, owners, queries, bounds, inner, outer, pairs, is_close)
        if count >= 0:
            return pairs[0, :count], pairs[1, :count], is_close[:count]
        room *= 4


@kernel
def _list_pairs(
    grid: Grid,
    owners: np.ndarray,
    queries: np.ndarray,
    bounds: np.ndarray,
    inner: float,
    outer: float,
    pairs: np.ndarray,
    is_close: np.ndarray,
) -> int:
    """Gives their number, or -1 for lack of room. Lists that grow would take a second to compile."""
    found = make_found(1024)
    latest, n_pairs = np.full(owners[-1] + 1, -1), signed(0)  # each lipid's last pair
    for residue in range(len(bounds) - 1):
        first = n_pairs
        for entry in range(bounds[residue], bounds[residue + 1]):
            found, count = gather(grid, row(queries, entry), outer, found)
            for member in range(count):
                lipid, offset = owners[found.ids[member]], row(found.offsets, member)
                if latest[lipid] < first:
                    if n_pairs == len(is_close):
                        return -1
                    pairs[0, n_pairs], pairs[1, n_pairs] = residue, lipid
                    latest[lipid], n_pairs = n_pairs, n_pairs + 1
                if dot(offset, offset) <= inner * inner:
                    is_close[latest[lipid]] = True
    return n_pairs
