"""The bonds of a bead lipid that its topology lacks."""

from itertools import pairwise

from mdakit_membrane.system.recognition.anatomy import Anatomy
from mdakit_membrane.system.recognition.bond_graph import Bond, BondGraph

from .by_name import ESTER_LINKER, Beads
from .shape import BeadShape

LARGEST_STRAIGHT_HEAD = 2
"""Beads beside the head bead. More may form a ring or a fork, which their order does not show."""


def completed_bonds(
    beads: Beads, anatomy: Anatomy, stated: BondGraph, shape: BeadShape
) -> tuple[Bond, ...]:
    """The stated bonds, and as many more as it takes to join all beads.

    The surest come first: Martini's layout where the names are Martini's, then the shortest pairs.
    """
    in_order = list(pairwise(range(shape.size)))
    if anatomy.kind == "sterol" or not anatomy.chains:
        return stated.joined_by(in_order).bonds
    tails = set(anatomy.tails)
    candidates = [
        *(bond for chain in anatomy.chains for bond in pairwise(chain)),
        *_to_chains(beads, anatomy, stated, shape),
        *_among_linkers(beads, anatomy, shape),
        *_within_head(beads, anatomy, shape),
        *((a, b) for a, b in shape.pairs_by_length() if (a in tails) == (b in tails)),
        *in_order,
    ]
    return stated.joined_by(candidates).bonds


def _to_chains(beads: Beads, anatomy: Anatomy, stated: BondGraph, shape: BeadShape) -> list[Bond]:
    """Each chain hangs on its own linker or, if there are too few, on the nearest polar bead."""
    if len(beads.linkers) >= len(anatomy.chains):
        return [(root, chain[0]) for chain, root in beads.roots(stated).items()]
    others = [bead for bead in range(shape.size) if bead not in anatomy.tails]
    polar = [*beads.linkers[::-1], *anatomy.heads, *others]
    return [
        (min(polar, key=shape.reach[chain[0]].__getitem__), chain[0]) for chain in anatomy.chains
    ]


def _among_linkers(beads: Beads, anatomy: Anatomy, shape: BeadShape) -> list[Bond]:
    """From the head to the first linker, and on to the next. Esters hang on a bead of their own."""
    linkers = beads.linkers
    if beads.named(ESTER_LINKER) or len(linkers) < len(anatomy.chains):
        return []
    if len(anatomy.heads) == 2 and len(linkers) == 4:
        bonds = [(linkers[0], linkers[1]), (linkers[2], linkers[3])]
        bonds += zip(anatomy.heads, linkers[::2], strict=True)
        return bonds + [(bead, head) for bead in beads.named("GL[05C]") for head in anatomy.heads]
    return [pair for pair in pairwise([anatomy.heads[0], *linkers]) if shape.is_close(*pair)]


def _within_head(beads: Beads, anatomy: Anatomy, shape: BeadShape) -> list[Bond]:
    outer = [bead for bead in range(shape.size) if bead not in {*anatomy.tails, *beads.linkers}]
    if len(set(outer).difference(anatomy.heads)) > LARGEST_STRAIGHT_HEAD:
        return []
    return [(a, b) for a, b in pairwise(outer) if b == a + 1 and shape.is_close(a, b)]
