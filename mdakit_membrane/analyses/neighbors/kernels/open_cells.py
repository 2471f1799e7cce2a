"""Corners of Voronoi cells that may lie in the solvent."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, signed, unsigned
from mdakit_membrane.kernels.pbc import make_lattice, minimum_image
from mdakit_membrane.kernels.vectors import Vector, add, dot, row, set_row, subtract

from .records import Solids


@kernel
def suspect_corners(
    solids: Solids,
    points: np.ndarray,
    whole: np.ndarray,
    bounds: np.ndarray,
    vectors: np.ndarray,
    clear: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The sites (Q,) and places (Q, 3) of the corners that may be ``clear`` of atoms.

    Site m is the center of the atoms ``whole[bounds[m]:bounds[m + 1]]``. Nearly every corner is
    close to an atom of its own molecule or of a neighbor, and needs no search among all atoms.
    Often it is the atom that served the corner before, so that one is tried first.
    """
    sites, places = np.empty(len(solids.corners), np.int64), np.empty((len(solids.corners), 3))
    lattice, count = make_lattice(vectors), 0
    for site in range(len(solids.volumes)):
        atom = bounds[site]
        for entry in range(solids.corner_spans[site, 0], solids.corner_spans[site, 1]):
            place = add(row(solids.corners, entry), row(points, site))
            gap = subtract(row(whole, unsigned(atom)), place)
            is_covered = dot(gap, gap) < clear * clear
            if not is_covered:
                found = _near_atom(whole, bounds, site, place, clear)
                atom, is_covered = max(found, bounds[site]), found >= 0
            for face in range(solids.face_spans[site, 0], solids.face_spans[site, 1]):
                if is_covered:
                    break
                other = solids.across[face]
                if other < len(solids.volumes):
                    center = row(points, other)
                    image = add(center, minimum_image(lattice, subtract(place, center)))
                    is_covered = _near_atom(whole, bounds, other, image, clear) >= 0
            if not is_covered:
                sites[count] = site
                set_row(places, count, place)
                count += 1
    return sites[:count], places[:count]


@hot_leaf
def _near_atom(
    whole: np.ndarray, bounds: np.ndarray, molecule: int, place: Vector, radius: float
) -> int:
    """The molecule's first atom within ``radius``, or -1."""
    for atom in range(unsigned(bounds[molecule]), unsigned(bounds[molecule + 1])):
        offset = subtract(row(whole, atom), place)
        if dot(offset, offset) < radius * radius:
            return signed(atom)
    return -1
