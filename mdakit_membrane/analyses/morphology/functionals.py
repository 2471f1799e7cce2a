"""Minkowski functionals of a plain array."""

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.analyses.morphology.kernels.minkowski import Functionals, voxel_functionals
from mdakit_membrane.errors import MembraneError


def minkowski_functionals(image: ArrayLike, spacing: ArrayLike = 1.0) -> Functionals:
    """The exact functionals of the union of a periodic image's true voxels.

    Voxels are closed, so those that share a corner are connected. To measure an isolated object,
    leave a false voxel between it and its periodic images.

    Parameters
    ----------
    image
        A 3D boolean array.
    spacing
        The voxel's edge, or its three edges.

    Returns
    -------
    named tuple
        ``volume``, ``area``, the integrated ``mean_curvature`` and ``gaussian_curvature``, and ``euler``.
        It also has the attribute ``mean_breadth``.

    Examples
    --------
    >>> slab = np.zeros((4, 4, 4), bool)
    >>> slab[:, :, :2] = True
    >>> minkowski_functionals(slab, 5.0).area
    800.0
    """
    image, edges = np.asarray(image), np.asarray(spacing, float)
    if image.ndim != 3 or not image.size:
        raise MembraneError(
            f"The image has the shape {image.shape}: give a 3D array with voxels in it."
        )
    if image.dtype != bool and not np.isin(image, (0, 1)).all():
        raise MembraneError(
            "The image holds values other than 0 and 1: threshold it, as in image > 0.5."
        )
    if edges.shape not in ((), (3,)) or not np.all((edges > 0) & np.isfinite(edges)):
        raise MembraneError(
            f"spacing={spacing!r} is no voxel size: give one positive length, or three."
        )
    return voxel_functionals(np.ascontiguousarray(image, bool).view(np.uint8), edges * np.eye(3))
