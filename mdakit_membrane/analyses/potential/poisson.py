"""Poisson's equation across a periodic box, solved exactly for point charges.

Averaged over a plane of area A, a charge q is a sheet. In a box of height L it has the potential
q L B₂(x) / (2 ε₀ A), where x is the fractional part of the height above it over L, and
B₂ = x² − x + 1/6 is a Bernoulli polynomial. As Bₙ′ = n Bₙ₋₁, sums of q B₁ give the field, and so
the charge between two planes, and sums of q B₃ give the mean potential between them.
"""

from typing import NamedTuple

import numpy as np
from scipy.constants import angstrom, elementary_charge, epsilon_0

from mdakit_membrane.geometry.midplane import FlatMidplane
from mdakit_membrane.kernels.jit.decorators import kernel, unsigned

from .charges import Charges

E_OVER_EPSILON_0 = elementary_charge / (epsilon_0 * angstrom)
"""In V Å."""
_CELLS_PER_PLANE = 16
"""Of the table that tells between which planes a charge lies. It sets the speed alone."""


class AtPlanes(NamedTuple):
    """Each is shaped (groups, planes). A group with a net charge has an even countercharge."""

    field: np.ndarray
    """In V/Å."""
    potential: np.ndarray
    """In V. Its mean over the box is zero."""
    integral: np.ndarray
    """Of the potential along the normal, in V Å."""


def solve(
    charges: Charges, positions: np.ndarray, midplane: FlatMidplane, shares: np.ndarray
) -> AtPlanes:
    """The solution on the planes that lie these ``shares`` of the box's height above the midplane."""
    period = midplane.period
    planes = shares % 1
    order = np.argsort(planes, kind="stable")
    planes = planes[order]
    moments = _moments_between(
        positions, charges.atoms, charges.values, charges.bounds,
        midplane.normal / period, (midplane.level + midplane.center) / period, planes,
    )  # fmt: skip
    first, second, third = _bernoulli_sums(moments, planes, order)
    scale = E_OVER_EPSILON_0 / midplane.area
    return AtPlanes(-scale * first, scale * period / 2 * second, scale * period**2 / 6 * third)


@kernel
def _moments_between(
    positions: np.ndarray,
    atoms: np.ndarray,
    charges: np.ndarray,
    bounds: np.ndarray,
    normal: np.ndarray,
    origin: float,
    planes: np.ndarray,
) -> np.ndarray:
    """(groups, planes + 1, 4): Σ q sⁿ for n = 0 to 3, of the charges below each plane and above the last.

    The height s is ``position · normal − origin``, wrapped into 0 to 1, as the sorted ``planes`` are.
    Each charge is counted once, at the next plane above it.
    """
    n_planes, n_cells = len(planes), _CELLS_PER_PLANE * len(planes)
    planes_below, count = np.empty(n_cells + 1, np.int32), 0
    for cell in range(n_cells + 1):
        while count < n_planes and planes[count] * n_cells < cell:
            count += 1
        planes_below[cell] = count
    moments = np.zeros((len(bounds) - 1, n_planes + 1, 4))
    nx, ny, nz = normal[0], normal[1], normal[2]
    for group in range(len(bounds) - 1):
        for entry in range(unsigned(bounds[group]), unsigned(bounds[group + 1])):
            atom, q = unsigned(atoms[entry]), charges[entry]
            s = positions[atom, 0] * nx + positions[atom, 1] * ny + positions[atom, 2] * nz - origin
            s -= np.floor(s)
            if not s >= 0:  # a position that is not finite
                moments[group, 0, 0] = np.nan
                continue
            slab = planes_below[unsigned(int(s * n_cells))]
            while slab < n_planes and planes[unsigned(slab)] <= s:
                slab += 1
            at = unsigned(slab)
            moments[group, at, 0] += q
            moments[group, at, 1] += q * s
            moments[group, at, 2] += q * s * s
            moments[group, at, 3] += q * s * s * s
    return moments


@kernel
def _bernoulli_sums(moments: np.ndarray, planes: np.ndarray, order: np.ndarray) -> np.ndarray:
    """(3, groups, planes): Σ q Bₙ(x) for n = 1 to 3, with each plane at its place in ``order``.

    With y = plane − s, x is y for a charge below the plane and y + 1 for one above it, and
    Bₙ(y + 1) = Bₙ(y) + n yⁿ⁻¹. So the moments of all charges, and of those above, give the sums.
    """
    sums = np.empty((3, len(moments), len(planes)))
    for group in range(len(moments)):
        all0 = all1 = all2 = all3 = 0.0
        for slab in range(len(planes) + 1):
            all0 += moments[group, slab, 0]
            all1 += moments[group, slab, 1]
            all2 += moments[group, slab, 2]
            all3 += moments[group, slab, 3]
        above0, above1, above2 = all0, all1, all2
        for slab in range(len(planes)):
            above0 -= moments[group, slab, 0]
            above1 -= moments[group, slab, 1]
            above2 -= moments[group, slab, 2]
            u, at = planes[slab], order[slab]
            y1 = u * all0 - all1
            y2 = u * u * all0 - 2 * u * all1 + all2
            y3 = u * u * u * all0 - 3 * u * u * all1 + 3 * u * all2 - all3
            y1_above = u * above0 - above1
            y2_above = u * u * above0 - 2 * u * above1 + above2
            sums[0, group, at] = y1 - all0 / 2 + above0
            sums[1, group, at] = y2 - y1 + all0 / 6 + 2 * y1_above
            sums[2, group, at] = y3 - 1.5 * y2 + y1 / 2 + 3 * y2_above
    return sums
