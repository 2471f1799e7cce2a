"""The lipids near each residue, in one frame."""

import numpy as np

from mdakit_membrane.kernels.grid import gather, make_found, make_grid
from mdakit_membrane.kernels.jit import kernel
from mdakit_membrane.kernels.vectors import dot, row, set_row


@kernel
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
    points = np.empty((len(lipid_atoms), 3))
    for index in range(len(lipid_atoms)):
        set_row(points, index, row(positions, lipid_atoms[index]))
    grid, found = make_grid(points, vectors, outer), make_found(1024)
    last_met_by, slots = np.full(owners[-1] + 1, -1), np.zeros(owners[-1] + 1, np.int64)
    lipids: list[int] = []
    residues, is_close = [], []
    for residue in range(len(bounds) - 1):
        for entry in range(bounds[residue], bounds[residue + 1]):
            found, count = gather(grid, row(positions, residue_atoms[entry]), outer, found)
            for member in range(count):
                lipid, offset = owners[found.ids[member]], row(found.offsets, member)
                if last_met_by[lipid] != residue:
                    last_met_by[lipid], slots[lipid] = residue, len(lipids)
                    residues.append(residue)
                    lipids.append(lipid)
                    is_close.append(False)
                if dot(offset, offset) <= inner * inner:
                    is_close[slots[lipid]] = True
    return np.array(residues), np.array(lipids), np.array(is_close)
