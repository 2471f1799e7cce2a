"""The hydrophobic core as an image: the space near tails that holds no heads and no solvent."""

import numpy as np

from mdakit_membrane.analyses.morphology.point_clouds import NO_ATOMS
from mdakit_membrane.analyses.morphology.smooth_density import DensityMethod
from mdakit_membrane.analyses.morphology.voxel_grid import VoxelGrid

_BLUR = 5.0
"""The Gaussian's standard deviation in Å. It reaches across gaps between tails of some 25 Å."""
_MOST_POLAR = 0.1
"""The density of heads and solvent in the core, as a share of that of the tails."""
_FAINTEST = 0.01
"""The least density of tails in the core, as a share of their highest."""


def core_image(
    grid: VoxelGrid, cell: np.ndarray, tails: np.ndarray, polar: np.ndarray
) -> np.ndarray:
    """The core as a uint8 image, from the atoms' (N, 3) fractional coordinates in ``cell``.

    It compares two densities, and so it does not depend on how tightly the tails are packed. An
    empty gap between them is inside. A few chains that cross a layer of heads are outside.
    """
    spacing = float(np.linalg.norm(grid.voxel, axis=1).max())
    blurring = DensityMethod(spacing, max(_BLUR, spacing), _FAINTEST)
    of_tails, of_polar = (
        blurring.field(grid, [(grid.places(atoms, cell), NO_ATOMS)]) for atoms in (tails, polar)
    )
    is_near = of_tails > _FAINTEST * of_tails.max()
    return (is_near & (of_polar < _MOST_POLAR * of_tails)).view(np.uint8)
