"""The head of a bead lipid whose chains have telling names, while its head has none."""

from dataclasses import replace
from itertools import pairwise

from mdakit_membrane.system.recognition.anatomy import Anatomy, count_chains
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .by_bonds import twin_heads
from .by_name import HYDROXYL, LINKER, Beads
from .shape import BeadShape

AMINE = r"N[PH+]?\d?[PH+]?"
SUGAR = r"[ABCSV]\d*"
GLYCEROL = r"GLY?\w?"
LARGEST_PLAIN_HEAD = 5
"""Beads. A head with more is a sugar or a polymer."""


def may_have_another_head(anatomy: Anatomy) -> bool:
    return anatomy.head_is_linker or (len(anatomy.chains) == 4 and len(anatomy.heads) == 1)


def with_head_by_bonds(
    anatomy: Anatomy, beads: Beads, stated: BondGraph, shape: BeadShape
) -> Anatomy:
    """The lipid with the head that its bonds show, if that is better than a linker."""
    linkers = beads.named(LINKER)
    outer = [bead for bead in range(shape.size) if bead not in {*anatomy.tails, *linkers}]
    along_chains = [bond for chain in anatomy.chains for bond in pairwise(chain)]
    roots = [
        (min(linkers + outer, key=shape.reach[chain[0]].__getitem__), chain[0])
        for chain in anatomy.chains
    ]
    graph = stated
    if not stated.is_connected():
        graph = shape.graph([*stated.bonds, *along_chains, *roots])
    chains = count_chains(anatomy.chains)
    twins = twin_heads(shape, graph, [chain[-1] for chain in anatomy.chains])
    if twins and set(twins) <= set(outer):
        reason = f"two joined head beads, each on a pair of its {chains}"
        return replace(
            anatomy, kind="cardiolipin", reason=reason, heads=twins, head_is_linker=False
        )
    if not anatomy.head_is_linker or set(outer) <= set(beads.named(f"{HYDROXYL}|{GLYCEROL}")):
        return anatomy
    has_sugar_names = len(outer) >= 2 and set(outer) <= set(beads.named(SUGAR))
    if has_sugar_names or len(outer) > LARGEST_PLAIN_HEAD:
        return replace(anatomy, kind="glycolipid")
    amines = [bead for bead in beads.named(AMINE) if bead in outer]
    if not amines and shape.has_ring(outer):
        return replace(anatomy, kind="glycolipid")
    to_tips = [graph.steps_from(chain[-1]) for chain in anatomy.chains]
    between = set().union(*(graph.paths_from(anatomy.chains[0][-1])[c[-1]] for c in anatomy.chains))
    beyond = amines or [bead for bead in outer if bead not in between]
    if not beyond:
        return anatomy
    head = min(beyond, key=lambda bead: sum(to[bead] for to in to_tips))
    group = "an amine bead" if amines else "a bead beyond the linkers"
    return replace(
        anatomy,
        kind="surfactant" if len(anatomy.chains) == 1 else "lipid",
        reason=f"{group} and {chains}",
        heads=(head,),
        head_is_linker=False,
    )
