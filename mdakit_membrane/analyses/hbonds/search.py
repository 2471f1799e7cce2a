"""The hydrogen bonds of one frame."""

import math

import numpy as np

from mdakit_membrane.kernels.cell_list import gather, make_cell_list, make_found
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import minimum_image
from mdakit_membrane.kernels.vectors import dot, row, scale, set_row, subtract

from .rule import Rule
from .sites import Sites


def find_bonds(positions: np.ndarray, vectors: np.ndarray, sites: Sites, rule: Rule) -> np.ndarray:
    """(n, 3): the donor's site, the hydrogen's atom and the acceptor's site of each bond of a lipid."""
    n_of_lipids = int(np.count_nonzero(sites.owners >= 0))
    bend = 180 - rule.angle if rule.is_at_hydrogen else rule.angle
    limits = rule.distance, math.cos(math.radians(bend)), rule.is_at_hydrogen
    atoms, room = (sites.atoms, sites.hydrogens, sites.accepts), 2 * n_of_lipids
    while True:
        bonds = np.empty((room, 3), np.int64)
        count = _search(positions, vectors, *atoms, n_of_lipids, *limits, bonds)
        if count <= room:
            return bonds[:count]
        room = count


@kernel
def _search(
    positions: np.ndarray,
    vectors: np.ndarray,
    atoms: np.ndarray,
    hydrogens: np.ndarray,
    accepts: np.ndarray,
    n_of_lipids: int,
    distance: float,
    least_cosine: float,
    is_at_hydrogen: bool,
    bonds: np.ndarray,
) -> int:
    """Fill ``bonds`` as far as it has room, and give the number of all.

    The lipids' sites come first, so each pair with a lipid is met once from its earlier site. Both
    kinds of rule limit the bend between donor→H and the way to the acceptor, which starts from the
    donor in one and from the hydrogen in the other.
    """
    points = np.empty((len(atoms), 3))
    for site in range(len(atoms)):
        set_row(points, site, row(positions, atoms[site]))
    grid, found, count = make_cell_list(points, vectors, distance), make_found(256), 0
    for site in range(n_of_lipids):
        found, n_near = gather(grid, row(points, site), distance, found)
        for near in range(n_near):
            other = found.ids[near]
            if other <= site:
                continue
            for donor, acceptor, sign in ((site, other, 1.0), (other, site, -1.0)):
                for place in range(hydrogens.shape[1] if accepts[acceptor] else 0):
                    hydrogen = hydrogens[donor, place]
                    if hydrogen < 0:
                        break
                    arm = subtract(row(positions, hydrogen), row(points, donor))
                    arm = minimum_image(grid.lattice, arm)
                    way = scale(row(found.offsets, near), sign)
                    if is_at_hydrogen:
                        way = subtract(way, arm)
                    if dot(arm, way) > least_cosine * math.sqrt(dot(arm, arm) * dot(way, way)):
                        if count < len(bonds):
                            bonds[count, 0], bonds[count, 1] = donor, hydrogen
                            bonds[count, 2] = acceptor
                        count += 1
    return count
