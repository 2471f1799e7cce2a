"""The closed surface around the set nodes of a periodic grid, as patches that join into pieces."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.union_find import root_of

from .cube_cases import cube_cases
from .minkowski import all_codes, mixed_places


class Patches(NamedTuple):
    """The connected parts of the surface within single cubes, in the order of the cubes."""

    nodes: np.ndarray
    """(P, 3), the cube's first corner."""
    codes: np.ndarray
    """Of the cube, were this its only patch."""
    pieces: np.ndarray
    """The connected piece of the whole surface."""


def find_patches(image: np.ndarray) -> Patches:
    """``image`` is uint8."""
    codes, cases = all_codes(image), cube_cases()
    cubes = mixed_places(codes.ravel())
    room = 3 * len(cubes)
    nodes = np.empty((room, 3), np.int32)
    own = np.empty(room, np.uint8)
    pieces = np.empty(room, np.uint32)
    firsts = np.empty(codes.shape, np.int32)  # only the entries of mixed cubes are ever read
    count = _list_patches(codes, cubes, cases.patches, Patches(nodes, own, pieces), firsts)
    patches = Patches(nodes[:count], own[:count], pieces[:count])
    _link(patches, firsts, cases.faces)
    return patches


@kernel
def _list_patches(
    codes: np.ndarray, cubes: np.ndarray, table: np.ndarray, patches: Patches, firsts: np.ndarray
) -> int:
    """Fill ``patches``, and ``firsts`` with each cube's first one. Gives their number."""
    _, n_j, n_k = codes.shape
    i = j = start = count = 0
    for index in range(len(cubes)):
        cube = signed(cubes[index])
        while cube >= start + n_k:
            i, j, start = (i, j + 1, start + n_k) if j + 1 < n_j else (i + 1, 0, start + n_k)
        node = unsigned(i), unsigned(j), unsigned(cube - start)
        firsts[node] = count
        for entry in range(3):
            code, patch = table[codes[node], entry], unsigned(count)
            if not code:
                break
            patches.nodes[patch, 0], patches.nodes[patch, 1], patches.nodes[patch, 2] = node
            patches.codes[patch], patches.pieces[patch] = code, patch
            count += 1
    return count


@leaf
def _number_pieces(parents: np.ndarray) -> None:
    """In place. A parent always comes first, and so has its number already."""
    count = 0
    for patch in range(len(parents)):
        is_root = parents[patch] == patch
        parents[patch] = count if is_root else parents[parents[patch]]
        count += is_root


@kernel
def _link(patches: Patches, firsts: np.ndarray, faces: np.ndarray) -> None:
    """Join each patch to those that cross the same edges in the cubes before it along each axis.

    Every edge that a patch crosses is crossed by just one patch of the other cube. So those are
    taken in turn until all the edges are accounted for.
    """
    parents, nodes = patches.pieces, patches.nodes
    for patch in range(len(parents)):
        i, j, k = signed(nodes[patch, 0]), signed(nodes[patch, 1]), signed(nodes[patch, 2])
        root = root_of(parents, parents[patch])
        for axis in range(3):
            edges = signed(faces[patches.codes[patch], axis, 0])
            other = (
                signed(firsts[i - (axis == 0), j - (axis == 1), k - (axis == 2)]) if edges else 0
            )
            while edges:
                shared = edges & faces[patches.codes[unsigned(other)], axis, 1]
                if shared:
                    other_root = root_of(parents, parents[unsigned(other)])
                    parents[max(root, other_root)] = min(root, other_root)
                    root = min(root, other_root)
                edges, other = edges ^ shared, other + 1
    _number_pieces(parents)
