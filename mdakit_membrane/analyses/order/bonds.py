"""The bonds whose order is measured: C–H bonds, real or rebuilt, or those between beads."""

from typing import NamedTuple

import numpy as np

from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.system.lipids.chemistry import GLYCEROL, HEAD, Chemistry, chemistry_of
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.numbering import SPHINGOID
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.beads.by_name import Beads
from mdakit_membrane.system.recognition.bond_graph import BondGraph

from .bead_pairs import bead_pairs
from .kernels import ALKENE, BOND, METHINE, METHYL, METHYLENE, VINYL, add_orders

BACKBONE, BRANCH = "backbone", "branch"
_OF_GLYCEROL = r"GL\w*|EST?\d|ET\d|PL\d"
"""The names of the beads that stand for a glycerol and its esters or ethers."""
_RULES = {(1, 3): METHYL, (1, 2): VINYL, (2, 2): METHYLENE, (2, 1): ALKENE, (3, 1): METHINE}
"""How to rebuild a carbon's hydrogens, by its numbers of heavy neighbors and of missing hydrogens."""


class _Bond(NamedTuple):
    part: str
    position: int
    site: str
    """The carbon's name, or both beads'. Empty for a sterol's axis, which no profile lists."""
    pair: str
    recipe: tuple[int, ...]
    """The rule, a sign and four atoms, from which `add_orders` finds the bond's direction."""
    is_of_chain: bool


class OrderBonds:
    """The measured bonds of all species. It holds arrays alone, so workers need no topology.

    Attributes
    ----------
    labels : dict of (B,) arrays
        The ``species``, its index ``kind``, ``part``, ``position``, ``site`` and ``pair``.
    left_out : list of str
        The species that have no bond to measure in a chain.
    rebuilt : list of str
        Those with hydrogens that are rebuilt.
    """

    def __init__(self, lipids: Lipids) -> None:
        bonds: list[_Bond] = []
        kinds: list[int] = []
        weights: list[float] = []
        self.left_out: list[str] = []
        self.rebuilt: list[str] = []
        self._atoms = lipids.atom_indices.astype(np.int64)
        self._lipids = np.zeros((len(lipids), 3), np.int64)
        for species, rows in lipids.by_species():
            own = _bonds_of(lipids, species)
            n_in_chains = sum(bond.is_of_chain for bond in own)
            if not n_in_chains:
                self.left_out.append(species.name)
                continue
            if any(bond.recipe[0] != BOND for bond in own):
                self.rebuilt.append(species.name)
            weight = (1 if species.coarse_grained else -1) / n_in_chains
            self._lipids[rows, 0] = lipids.starts[rows]
            self._lipids[rows, 1:] = len(bonds), len(bonds) + len(own)
            bonds += own
            kinds += [lipids.species_index[rows[0]] for _ in own]
            weights += [weight if bond.is_of_chain else 0.0 for bond in own]
        self._recipes = np.array([bond.recipe for bond in bonds], np.int64).reshape(-1, 6)
        self._weights = np.array(weights)
        self.labels = {
            "species": np.array([lipids.species[kind].name for kind in kinds]),
            "kind": np.array(kinds),
        }
        for field in ("part", "position", "site", "pair"):
            self.labels[field] = np.array([getattr(bond, field) for bond in bonds])

    def __len__(self) -> int:
        return len(self._recipes)

    def measure(
        self, frame: Frame, normals: np.ndarray, sides: np.ndarray, totals: np.ndarray
    ) -> np.ndarray:
        """Each lipid's mean chain order, (L,): -S_CD for atoms, and P2 for beads.

        Each bond's order parameter is added to ``totals``, as in `add_orders`.
        """
        return add_orders(
            frame.positions, frame.cell.vectors, self._atoms, self._lipids, self._recipes,
            self._weights, normals, sides.astype(np.int8), totals,
        )  # fmt: skip


def _bonds_of(lipids: Lipids, species: Species) -> list[_Bond]:
    """The bonds of one species: chains first, then glycerol and head, each by position."""
    if not species.chains:
        return []
    chemistry, graph = chemistry_of(lipids, species), BondGraph(species.heavy, species.bonds)
    if species.coarse_grained:
        bonds = _bead_bonds(lipids, species, chemistry, graph)
    else:
        bonds = _carbon_hydrogen_bonds(species, chemistry, graph)
    last = {BRANCH: 1, GLYCEROL: 2, BACKBONE: 2, HEAD: 3}
    return sorted(bonds, key=lambda bond: (last.get(bond.part, 0), bond.part, bond.position))


def _bead_bonds(
    lipids: Lipids, species: Species, chemistry: Chemistry, graph: BondGraph
) -> list[_Bond]:
    """The bonds between beads. Each has the part and position of its bead further from the head."""
    bonded, along = bead_pairs(lipids, species)
    branches = set() if species.is_sterol else set(species.tails).difference(*species.chains)
    of_glycerol = Beads(species.atom_names).named(_OF_GLYCEROL)
    has_glycerol = any(chemistry.parts[bead] == GLYCEROL for bead in of_glycerol)
    depth, bonds = graph.steps_from(species.head), []
    for pair in sorted(bonded | along):
        first, second = pair
        outer = first if depth.get(first, 0) > depth.get(second, 0) else second
        name = "-".join(species.atom_names[bead] for bead in pair) if pair in bonded else ""
        part = BRANCH if outer in branches else chemistry.parts[outer]
        if part == GLYCEROL and not has_glycerol:
            part = BACKBONE
        recipe = (BOND, 0, first, second, second, second)
        bonds.append(_Bond(part, chemistry.positions[outer], name, name, recipe, pair in along))
    return bonds


def _carbon_hydrogen_bonds(species: Species, chemistry: Chemistry, graph: BondGraph) -> list[_Bond]:
    """The C–H bonds. Empty if hydrogens are missing that the heavy atoms do not suffice to rebuild."""
    names, bonds = species.atom_names, []
    for carbon in species.heavy:
        if chemistry.elements[carbon] != "C":
            continue
        recipes: list[tuple[str, tuple[int, ...]]] = [
            (names[hydrogen], (BOND, 0, carbon, hydrogen, hydrogen, hydrogen))
            for hydrogen in chemistry.hydrogens[carbon]
        ]
        if n_missing := chemistry.missing_hydrogens[carbon]:
            others = graph.neighbors[carbon]
            rule = _RULES.get((len(others), n_missing))
            if rule is None or not chemistry.is_complete:
                return []
            if rule == VINYL:
                others = [*others, *(a for a in graph.neighbors[others[0]] if a != carbon)]
            three = [*others, others[-1], others[-1]][:3]
            for number in range(1, n_missing + 1):
                recipes.append((f"H{number}", (rule, (-1) ** number, carbon, *three)))
        part = chemistry.parts[carbon]
        is_of_chain = part not in (HEAD, GLYCEROL)
        if part == GLYCEROL and SPHINGOID in chemistry.parts:
            part = SPHINGOID
        place, name = (part, chemistry.positions[carbon]), names[carbon]
        for hydrogen, recipe in recipes:
            is_first = recipe[0] != BOND or carbon < recipe[3]
            pair = f"{name}-{hydrogen}" if is_first else f"{hydrogen}-{name}"
            bonds.append(_Bond(*place, name, pair, recipe, is_of_chain))
    return bonds
