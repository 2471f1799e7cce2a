"""Tell the solvent, and whatever else reaches across the box, from things of a finite size."""

import re
from itertools import combinations

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_vectors

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.grouping import Grouping, spread_sample

from .elements import ION, LONGEST_TO_HYDROGEN, atomic_numbers

_WATER = r"[PST]?W|WF|WN|BMW|WT4|WLS|SOL|WAT\w*|HOH|H2O|TIP\w*|T[345]P\w*|SPC\w*|OPC3?|SWM4"
WATER_OR_ION = re.compile(f"{_WATER}|{ION.pattern}")
"""Residue names that spare a look at the coordinates. Other solvent is told by structure or place."""
LARGEST_SOLVENT = 6
"""Particles in one molecule, with virtual sites."""
WETTING_DISTANCE, WETTED_SHARE = 9.0, 0.7
"""A solvent comes this near, in Å, to this share of the heads. A support reaches half at most."""
CLOSEST_IN_A_LIQUID = 2.2
"""In Å, between molecules."""
WIDEST_PACKING, FEWEST_CONTACTS = 5.5, 3
"""An atom of a solid has this many others within this many Å."""
CELL_WIDTH, COVERED_SHARE = 8.0, 0.9
_N_HEADS = 30


def has_solvent_name(table: AtomTable, firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Whether each residue, given by its first atom and its size, is named as water or an ion."""
    codes = table.resname_codes[table.resindices[firsts]]
    example = np.full(codes.max(initial=-1) + 1, -1)
    example[codes] = firsts
    is_named = np.zeros(len(example), bool)
    for code in np.flatnonzero(example >= 0):
        name = table.resnames(example[[code]])[0].strip().upper()
        is_named[code] = WATER_OR_ION.fullmatch(name) is not None
    return is_named[codes] & (sizes <= LARGEST_SOLVENT)


def is_water_or_ion(
    table: AtomTable, residues: Grouping, candidates: np.ndarray, lipids: Lipids
) -> np.ndarray:
    """Whether each residue is a candidate that is named as water or an ion, or is built as water."""
    found = candidates & has_solvent_name(table, residues.firsts, residues.sizes)
    is_open = candidates & ~found & (residues.sizes <= LARGEST_SOLVENT)
    are_atoms = not all(kind.coarse_grained for kind in lipids.species)
    for kind in np.unique(residues.kinds[is_open]):
        members = is_open & (residues.kinds == kind)
        copies = residues.table(spread_sample(np.flatnonzero(members)))
        if _is_water(table, copies, are_atoms):
            found |= members
    return found


def _is_water(table: AtomTable, copies: np.ndarray, are_atoms: bool) -> bool:
    """Whether a kind of residue is an oxygen with two hydrogens, and any virtual sites.

    Among atoms, an oxygen that is bonded to nothing is a water whose hydrogens were stripped.
    """
    numbers = atomic_numbers(table, copies[0])
    oxygens, hydrogens = copies[:, numbers == 8], copies[:, numbers == 1]
    if oxygens.shape[1] != 1 or not np.isin(numbers, (0, 1, 8)).all():
        return False
    if hydrogens.size:
        lengths = table.distances(oxygens, hydrogens)
        return hydrogens.shape[1] == 2 and bool(np.median(lengths) < LONGEST_TO_HYDROGEN)
    if not are_atoms or table.positions is None:
        return False
    everything = np.arange(len(table.resindices))
    rows, near = table.close_pairs(oxygens[:, 0], everything, CLOSEST_IN_A_LIQUID).T
    is_bond = (near != oxygens[rows, 0]) & (atomic_numbers(table, near) > 1)
    return len(np.unique(rows[is_bond])) < len(oxygens) / 2


def unnamed_solvent(
    table: AtomTable, residues: Grouping, candidates: np.ndarray, lipids: Lipids, n_named: int
) -> np.ndarray:
    """Whether each residue is of the commonest small kind that wets the lipids' heads.

    It must outnumber the ``n_named`` residues of water and ions.
    """
    counts = np.bincount(residues.kinds[candidates & (residues.sizes <= LARGEST_SOLVENT)])
    common = np.flatnonzero(counts > max(n_named, len(lipids) // 2))
    if table.positions is not None and len(lipids):
        heads = lipids.head_atoms[:: 1 + len(lipids) // _N_HEADS]
        for kind in common[np.argsort(-counts[common])]:
            members = candidates & (residues.kinds == kind)
            atoms = residues.firsts[members]
            pairs = table.close_pairs(heads, atoms, WETTING_DISTANCE)
            if len(np.unique(pairs[:, 0])) < WETTED_SHARE * len(heads):
                continue
            wetting = atoms[pairs[:, 1]]
            if spacing(table, wetting, np.unique(wetting)) > CLOSEST_IN_A_LIQUID:
                return members
    return np.zeros(len(candidates), bool)


def spacing(table: AtomTable, atoms: np.ndarray, others: np.ndarray) -> float:
    """The median distance from one of ``atoms`` to its nearest neighbor among ``others``."""
    sample = spread_sample(atoms)[:, None]
    lengths = np.where(sample == others, np.inf, table.distances(sample, others))
    return float(np.median(lengths.min(axis=1)))


def is_packed(table: AtomTable, atoms: np.ndarray, fellows: np.ndarray) -> bool:
    """Whether most ``atoms`` touch several other ``fellows``, as in a solid and not in solution."""
    sample = spread_sample(atoms)[:, None]
    touches = (table.distances(sample, fellows) < WIDEST_PACKING) & (sample != fellows)
    return bool(np.median(touches.sum(axis=1)) >= FEWEST_CONTACTS)


def spans_the_box(table: AtomTable, atoms: np.ndarray) -> bool:
    """Whether the atoms cover a face of the box when seen along the third edge."""
    if table.positions is None or table.box is None:
        return False
    n_cells = np.maximum(table.box[:3] // CELL_WIDTH, 2).astype(int)
    if len(atoms) < COVERED_SHARE * np.prod(np.sort(n_cells)[:2]):
        return False
    vectors = triclinic_vectors(table.box, dtype=np.float64)
    if not np.linalg.det(vectors) > 0:
        return False
    fractions = np.nan_to_num(table.positions[atoms], posinf=0, neginf=0) @ np.linalg.inv(vectors)
    cells = np.floor(fractions % 1 * n_cells).astype(int) % n_cells
    for a, b in combinations(range(3), 2):
        n_covered = len(np.unique(cells[:, a] * n_cells[b] + cells[:, b]))
        if n_covered >= COVERED_SHARE * n_cells[a] * n_cells[b]:
            return True
    return False
