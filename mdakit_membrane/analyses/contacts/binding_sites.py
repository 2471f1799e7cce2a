"""Binding sites: groups of residues that hold the same lipid at the same time, and their poses."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import csr_array
from scipy.spatial.distance import squareform

from mdakit_membrane.kernels.pbc import minimum_images
from mdakit_membrane.system.arrays import ranges

VISIT = np.dtype([("lipid", int), ("first", int), ("last", int)])
LEAST_SIMILARITY = 0.3
"""The mean cosine similarity down to which two clusters of residues are one site."""
_FEWEST_HOLDERS = 2
"""A lipid is in a site while it touches at least this many of its residues."""
_MOST_POINTS = 400
"""The most atoms of each molecule that the search for the closest periodic image looks at."""


class Site(NamedTuple):
    """One binding site of one species."""

    residues: np.ndarray
    occupancy: float
    """The fraction of frames with a lipid in the site, averaged over pooled copies of the chain."""
    visits: np.ndarray
    """Each stay of a lipid, from its ``first`` row to its ``last``."""
    row: int
    lipid: int
    copy: int
    """The copy of the chain that has the typical pose, in frame ``row`` with ``lipid``."""


def find_sites(
    events: np.ndarray,
    n_rows: int,
    copy_of: np.ndarray | None = None,
    place_of: np.ndarray | None = None,
    min_residues: int = 3,
) -> list[Site]:
    """The binding sites of one species, from its contact events, by falling occupancy.

    A pose is one lipid in one frame. The similarity of two residues is the number of poses that
    touch both, over the geometric mean of the numbers that touch each. Residues are clustered by
    average linkage. To pool copies, ``place_of`` maps each residue to its equivalent in the first
    copy.
    """
    if not len(events):
        return []
    if copy_of is None or place_of is None:
        copy_of, place_of = _unpooled(events)
    residues, touches, poses, shape = _touches(events, n_rows, copy_of, place_of)
    sites = []
    for columns in residue_clusters((touches.T @ touches).toarray()):
        if len(columns) >= min_residues:
            n_copies = len(np.unique(copy_of[place_of == residues[columns[0]]]))
            sites.append(_site(residues[columns], touches[:, columns], poses, shape, n_copies))
    return sorted(sites, key=lambda site: -site.occupancy)


def shared_poses(events: np.ndarray, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The residues that are ever touched, and for each pair the number of poses that touch both."""
    residues, touches, _, _ = _touches(events, n_rows, *_unpooled(events))
    return residues, (touches.T @ touches).toarray()


def visits_to(residues: list[int], events: np.ndarray, n_rows: int) -> tuple[float, np.ndarray]:
    """The occupancy and the visits of a site that was found elsewhere."""
    if len(events := events[np.isin(events["residue"], residues)]):
        _, touches, poses, shape = _touches(events, n_rows, *_unpooled(events))
        if touches.sum(axis=1).max() >= min(_FEWEST_HOLDERS, len(residues)):
            site = _site(np.array(residues), touches, poses, shape, 1)
            return site.occupancy, site.visits
    return 0.0, np.empty(0, VISIT)


def _unpooled(events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``copy_of`` and ``place_of`` if each residue stands for itself."""
    place_of = np.arange(events["residue"].max() + 1)
    return np.zeros_like(place_of), place_of


def _touches(
    events: np.ndarray, n_rows: int, copy_of: np.ndarray, place_of: np.ndarray
) -> tuple[np.ndarray, csr_array, np.ndarray, tuple]:
    """The touched residues, the (poses, residues) matrix, and the poses as indices into a shape."""
    lengths = events["last"] - events["first"] + 1
    shape = (copy_of.max() + 1, events["lipid"].max() + 1, n_rows + 1)  # a gap after each lipid
    starts = (copy_of[events["residue"]], events["lipid"], events["first"])
    poses, pose_of = np.unique(
        ranges(np.ravel_multi_index(starts, shape), lengths), return_inverse=True
    )
    residues, column_of = np.unique(place_of[events["residue"]], return_inverse=True)
    touches = csr_array((np.ones(len(pose_of)), (pose_of, np.repeat(column_of, lengths))))
    return residues, touches, poses, shape


def residue_clusters(shared: np.ndarray) -> list[np.ndarray]:
    """The members of each cluster, from the number of poses that each pair of residues shares."""
    if len(shared) < 2:
        return [np.zeros(1, int)]
    similarity = shared / np.sqrt(np.outer(shared.diagonal(), shared.diagonal()))
    tree = linkage(squareform((1 - similarity).clip(min=0), checks=False), "average")
    labels = fcluster(tree, 1 - LEAST_SIMILARITY, "distance")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _site(
    residues: np.ndarray, touches: csr_array, poses: np.ndarray, shape: tuple, n_copies: int
) -> Site:
    """The occupancy, visits and typical pose of one cluster of residues.

    The typical pose is the one whose pattern of contacts is nearest to the site's mean pattern.
    """
    is_inside = touches.sum(axis=1) >= min(_FEWEST_HOLDERS, len(residues))
    touches, poses = touches[np.flatnonzero(is_inside)], poses[is_inside]
    copies, lipids, rows = np.unravel_index(poses, shape)
    firsts = np.flatnonzero(np.diff(poses, prepend=-2) != 1)
    visits = np.empty(len(firsts), VISIT)
    visits["lipid"], visits["first"] = lipids[firsts], rows[firsts]
    visits["last"] = rows[np.append(firsts[1:], len(rows)) - 1]
    n_occupied = len(np.unique(copies * shape[2] + rows))
    typical = np.argmax(touches @ touches.sum(axis=0) / np.sqrt(touches.sum(axis=1)))
    pose = (int(each[typical]) for each in (rows, lipids, copies))
    return Site(residues, n_occupied / (n_copies * (shape[2] - 1)), visits, *pose)


def unbroken(points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """A molecule made whole: each atom at its minimum image from the atom before."""
    points = points.astype(float)
    steps = minimum_images(np.diff(points, axis=0, prepend=points[:1]), vectors)
    return points[0] + steps.cumsum(axis=0)


def beside(points: np.ndarray, anchor: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The periodic image of a whole molecule that comes closest to ``anchor``."""
    own, other = (each[:: 1 + len(each) // _MOST_POINTS] for each in (points, anchor))
    offsets = (own[:, None] - other).reshape(-1, 3)
    images = minimum_images(offsets, vectors)
    closest = np.argmin(np.einsum("ij,ij->i", images, images))
    return points + images[closest] - offsets[closest]


def gathered(points: np.ndarray, chains: np.ndarray, first: int, vectors: np.ndarray) -> np.ndarray:
    """A protein made whole: each chain beside those before it, starting from chain ``first``.

    ``chains`` gives the chain of each atom.
    """
    whole, is_placed = np.empty(points.shape), chains == first
    whole[is_placed] = unbroken(points[is_placed], vectors)
    for chain in np.unique(chains[~is_placed]):
        own = chains == chain
        whole[own] = beside(unbroken(points[own], vectors), whole[is_placed], vectors)
        is_placed |= own
    return whole
