"""Minkowski functionals of a plain array."""

import numpy as np
from numpy.typing import ArrayLike

from mdakit_membrane.errors import MembraneError

from .kernels.minkowski import Functionals, voxel_functionals


def minkowski_functionals(image: ArrayLike, spacing: ArrayLike = 1.0) -> Functionals:
    """The exact Minkowski functionals of the union of a periodic image's true voxels.

    Voxels are closed, so those that share a corner are connected. To measure an isolated object,
    leave a false voxel between it and its periodic images.

    For cubic voxels of edge a, with n_c cubes, n_f faces, n_e edges and n_v vertices, where shared
    ones count once::

        volume       = a³ n_c
        area         = a² (2 n_f - 6 n_c)
        mean_breadth = a (3 n_c - 2 n_f + n_e) / 2      mean_curvature     = 2π mean_breadth
        euler        = n_v - n_e + n_f - n_c            gaussian_curvature = 4π euler

    Parameters
    ----------
    image : 3D array of bool
        True inside the object.
    spacing : float or (3,) array, default 1.0
        The voxel's edge, or its three edges.

    Returns
    -------
    named tuple
        ``volume``, ``area``, the integrated ``mean_curvature`` and ``gaussian_curvature``, and ``euler``.
        It also has the attribute ``mean_breadth``.

    References
    ----------
    Fuhrmans and Marrink (2011). A tool for the morphological analysis of mixtures of lipids and
    water in computer simulations. J. Mol. Model. doi:10.1007/s00894-010-0858-6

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
