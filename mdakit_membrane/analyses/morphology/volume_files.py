"""Values on a periodic grid as OpenDX and MRC files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np


def volume_writers(
    values: np.ndarray, voxel: np.ndarray, origin: float, cell: np.ndarray
) -> dict[str, Callable[[Path], None]]:
    """A writer for each of the suffixes ``.dx`` and ``.mrc``.

    ``origin`` is the place of the first value, in steps along each of the (3, 3) voxel's edges.
    """
    return {
        f".{kind}": partial(_write, values, voxel, origin, cell, kind) for kind in ("dx", "mrc")
    }


def _write(
    values: np.ndarray, voxel: np.ndarray, origin: float, cell: np.ndarray, kind: str, path: Path
) -> None:
    """Write one file with GridDataFormats.

    Viewers want right angles, and MRC an origin on the grid. Other grids are resampled.
    """
    from gridData import Grid
    from scipy.ndimage import affine_transform

    steps, values = np.linalg.norm(voxel, axis=1), values.astype(np.float32)
    start = origin * steps
    if np.abs(voxel - np.diag(steps)).max() > 1e-6 or (origin and kind == "mrc"):
        steps = steps / 2 if origin else steps
        start = np.floor(cell.clip(max=0).sum(axis=0) / steps) * steps
        shape = np.ceil((cell.clip(min=0).sum(axis=0) - start) / steps).astype(int)
        inverse = np.linalg.inv(voxel)
        matrix, offset = inverse.T * steps, start @ inverse - origin
        values = affine_transform(values, matrix, offset, tuple(shape), order=1, mode="grid-wrap")
    Grid(values, origin=start, delta=steps).export(str(path), kind)
