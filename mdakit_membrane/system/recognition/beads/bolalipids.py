"""Bead lipids with a head at each end."""

from dataclasses import replace

import numpy as np

from mdakit_membrane.system.recognition.anatomy import Anatomy, Chain, count_chains
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .shape import LONGEST_BEAD_BOND, BeadShape

WIDEST_HEAD = 14.0
"""In Å. A cardiolipin's phosphate beads, two bonds apart, are never farther from each other."""


def as_bead_bolalipid(anatomy: Anatomy, stated: BondGraph, shape: BeadShape) -> Anatomy | None:
    """The lipid with its chains joined tip to tip, if they lead from one head to the other.

    Bead names make it look like a cardiolipin. Distances count only where no bonds are stated.
    """
    head, far_head = anatomy.heads
    if stated.is_connected():
        to_head, to_far_head = stated.steps_from(head), stated.steps_from(far_head)
        is_near = {bead: to_head[bead] <= to_far_head[bead] for bead in stated.neighbors}
        gaps = np.full(shape.mean.shape, np.inf)
        for a, b in stated.bonds:
            gaps[a, b] = gaps[b, a] = 0
    elif shape.lengths[:, head, far_head].max() > WIDEST_HEAD:
        mean = shape.mean
        is_near = {bead: mean[head, bead] <= mean[far_head, bead] for bead in stated.neighbors}
        gaps = shape.reach
    else:
        return None
    near = [chain for chain in anatomy.chains if is_near[chain[0]]]
    far = [chain[::-1] for chain in anatomy.chains if not is_near[chain[0]]]
    chains = _joined(near, far, gaps)
    is_one_piece = any(
        gaps[chain[-1]][_beyond(anatomy, is_near)].min() < LONGEST_BEAD_BOND
        for chain in near
        if not far
    )
    if len(chains) == len(anatomy.chains) and not is_one_piece:
        return None
    return replace(
        anatomy,
        kind="bolalipid",
        reason=f"a head bead at each end of {count_chains(chains)}",
        heads=(head,),
        far_head=far_head,
        chains=chains,
        boundary=tuple(site for site in anatomy.boundary if is_near[site[0]]),
        chain=tuple(site for site in anatomy.chain if is_near[site[0]]),
    )


def _beyond(anatomy: Anatomy, is_near: dict[int, bool]) -> list[int]:
    """The far head and its linkers."""
    others = [bead for bead, near in is_near.items() if not near and bead not in anatomy.tails]
    return [anatomy.heads[1], *others]


def _joined(near: list[Chain], far: list[Chain], gaps: np.ndarray) -> tuple[Chain, ...]:
    """Chains whose ends are bonded become one, the closest first."""
    pairs = sorted((gaps[first[-1], second[0]], first, second) for first in near for second in far)
    loose, joined = {*near, *far}, []
    for gap, first, second in pairs:
        if gap < LONGEST_BEAD_BOND and {first, second} <= loose:
            loose -= {first, second}
            joined.append(first + second)
    return (*sorted(joined), *sorted(loose))
