"""Which pairs of a lipid's beads are bonds.

``Species.bonds`` holds a molecule together at any cost, so it also joins virtual sites, the beads
of a ring, and the two sides of a bead that was left out of the file.
"""

from itertools import pairwise

import numpy as np

from mdakit_membrane.system.lipids.chemistry import sampled_copies
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.beads.by_name import Beads
from mdakit_membrane.system.recognition.beads.shape import LONGEST_BEAD_BOND, WIDEST_RING, BeadShape
from mdakit_membrane.system.recognition.bond_graph import Bond, BondGraph

_STRETCHED = 1.55
"""A pair that is this many times as long as the usual bond has a bead between."""


def bead_pairs(lipids: Lipids, species: Species) -> tuple[set[Bond], set[Bond]]:
    """The bonds, and the pairs that give the chains' order: their bonds, or a sterol's axis."""
    table, copies = AtomTable(lipids.universe), sampled_copies(lipids, species)
    most: set[Bond] = max(map(table.bonds_among, copies), key=len)
    stated = BondGraph(species.heavy, most)
    along = {(min(pair), max(pair)) for chain in species.chains for pair in pairwise(chain)}
    if not along:  # chains of one bead
        along = {bond for bond in species.bonds if set(bond).intersection(species.tails)}
    guessed = {(a, b) for a, b in along.union(species.bonds) if b not in stated.paths_from(a)}
    if guessed:
        guessed = _plausible(guessed, species, BeadShape(table, copies))
    bonded = guessed.union(stated.bonds)
    return bonded, along if species.is_sterol else along & bonded


def _plausible(guessed: set[Bond], species: Species, shape: BeadShape) -> set[Bond]:
    """Those of the pairs whose distances show that they are bonds."""
    usual = np.median([shape.mean[bond] for bond in species.bonds])
    longest = max(LONGEST_BEAD_BOND, _STRETCHED * usual)
    short = {pair for pair in guessed if shape.mean[pair] <= longest}
    short -= {pair for pair in _across_gaps(species) if shape.mean[pair] > LONGEST_BEAD_BOND}
    if species.is_sterol:  # of its rigid plate, nothing tells which pairs the model bonds
        side_chain = set(species.chains[0][1:])
        return {pair for pair in short if side_chain.issuperset(pair)}
    in_rings = _ring_pairs(species, shape)
    return {pair for pair in short if not in_rings[pair]}


def _across_gaps(species: Species) -> set[Bond]:
    """The neighbors in a chain whose names skip a number, as ``C1A C3A`` do."""
    place = Beads(species.atom_names).place_in_chain
    steps = (pair for chain in species.chains for pair in pairwise(chain))
    return {(min(a, b), max(a, b)) for a, b in steps if place(b) > place(a) + 1}


def _ring_pairs(species: Species, shape: BeadShape) -> np.ndarray:
    """(beads, beads): whether two beads of a head group are both close to a third, as in a sugar."""
    graph = BondGraph(species.heavy, species.bonds)
    linkers = {bead for chain in species.chains for bead in graph.neighbors[chain[0]]}
    is_outer = ~np.isin(np.arange(shape.size), [*species.tails, *linkers, species.head])
    is_near = (shape.mean < WIDEST_RING) & np.outer(is_outer, is_outer)
    np.fill_diagonal(is_near, False)
    return np.asarray(is_near @ is_near)
