"""Centers of mass of molecules that the box may have broken."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned
from mdakit_membrane.kernels.pbc import make_lattice, minimum_image
from mdakit_membrane.kernels.vectors import ZERO, add, add_scaled, dot, row, set_row, subtract
from mdakit_membrane.system.lipids.point_masses import PointMasses

from .frame import Frame


def centers_of_mass(group: PointMasses, frame: Frame) -> np.ndarray:
    """The (M, 3) centers of mass, with each molecule made whole around its first atom."""
    return centers_along(group, np.zeros((len(group), 3)), frame)[0]


def centers_along(group: PointMasses, normals: np.ndarray, frame: Frame) -> tuple[np.ndarray, ...]:
    """`centers_and_heights` of a group's molecules in one frame."""
    arrays = (group.atoms, group.parents, group.weights, group.bounds)
    return centers_and_heights(frame.positions, *arrays, normals, frame.cell.vectors)


@kernel
def centers_and_heights(
    positions: np.ndarray,
    atoms: np.ndarray,
    parents: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    normals: np.ndarray,
    vectors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Centers of mass (M, 3), heights (M,), and the positions of the molecules made whole.

    A height is how far the outermost atom lies from the center, along that molecule's row of
    ``normals``. Molecule m has the entries ``bounds[m]`` to ``bounds[m + 1]`` of ``atoms``,
    ``parents`` and ``weights``, and its weights sum to 1. Each atom takes the minimum image from
    its parent, an earlier atom counted within the molecule, so a molecule of any length is whole.
    """
    lattice, whole = make_lattice(vectors), np.empty((len(atoms), 3))
    centers, heights = np.empty((len(normals), 3)), np.empty(len(normals))
    for molecule in range(len(normals)):
        start, center, top = unsigned(bounds[molecule]), ZERO, -np.inf
        normal = row(normals, molecule)
        set_row(whole, start, row(positions, unsigned(atoms[start])))
        for entry in range(start, unsigned(bounds[molecule + 1])):
            parent = start + unsigned(parents[entry])
            bond = subtract(
                row(positions, unsigned(atoms[entry])), row(positions, unsigned(atoms[parent]))
            )
            place = add(row(whole, parent), minimum_image(lattice, bond))
            set_row(whole, entry, place)
            center = add_scaled(center, place, weights[entry])
            top = max(top, dot(place, normal))
        set_row(centers, molecule, center)
        heights[molecule] = top - dot(center, normal)
    return centers, heights, whole
