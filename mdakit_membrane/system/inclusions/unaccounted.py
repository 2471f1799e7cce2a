"""The notice on what lies in the membrane, but is neither a lipid nor in a group."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species
from mdakit_membrane.system.recognition.atom_table import AtomTable
from mdakit_membrane.system.recognition.find_lipids import list_counts

from .classify import Nature, Substance, other_matter

TOUCHING = 6.0
"""In Å. From the first carbons of the tails, this reaches up to the phosphates."""
STRAY_SHARE = 0.05
"""Up to this share of single particles may be in the core and still be solvent or ions."""


def unaccounted(lipids: Lipids, grouped: np.ndarray, frames: Iterable[object]) -> list[str]:
    """A list with the warning about such molecules, or an empty one.

    ``grouped`` are the indices of the protein and inclusion atoms. Each step through ``frames``
    moves the Universe on, and none is taken if no molecule is in question.
    """
    suspects = [
        each._replace(copies=each.copies[~np.isin(each.copies, grouped).any(axis=1)])
        for each in other_matter(lipids).substances
        if each.nature not in (Nature.PROTEIN, Nature.SOLVENT)
    ]
    suspects = [each for each in suspects if len(each.copies)]
    if not suspects:
        return []
    most = np.max([counts_in_membrane(lipids, suspects) for _ in frames], axis=0)
    inside = [each for each, count in zip(suspects, most, strict=True) if count]
    if not inside:
        return []
    counts: Counter[str] = Counter()
    for each, count in zip(inside, most[most > 0].tolist(), strict=True):
        counts[each.name] += count
    listed, selection = list_counts(counts), _selection(AtomTable(lipids.universe), inside)
    return [
        f"Molecules in the membrane are neither lipids nor in a group ({listed}). Any area that "
        "they take goes to the lipids around them, whose areas are then too large: include them "
        f"with protein={{'protein': 'auto', 'solutes': '{selection}'}} or --protein auto "
        f"--protein '{selection}'; if they are lipids, use define_lipid or --lipid."
    ]


def counts_in_membrane(lipids: Lipids, substances: list[Substance]) -> np.ndarray:
    """How many molecules of each substance touch the lipids' tails in the present frame.

    Single particles must touch the far half of a chain, as ions reach its start.
    """
    table = AtomTable(lipids.universe)
    counts = np.zeros(len(substances), int)
    if table.positions is None or not len(lipids):
        return counts
    is_single = np.array([each.copies.shape[1] == 1 for each in substances], bool)
    for singles in np.unique(is_single):
        rows = np.flatnonzero(is_single == singles)
        atoms = np.concatenate([substances[row].copies.ravel() for row in rows])
        touches = np.zeros(len(table.resindices), bool)
        core = lipids.atoms_where(_far_halves if singles else _tails_or_head)
        touches[atoms[table.close_pairs(atoms, core, TOUCHING)[:, 0]]] = True
        for row in rows:
            inside = touches[substances[row].copies].any(axis=1)
            if not singles or inside.mean() > STRAY_SHARE:
                counts[row] = inside.sum()
    return counts


def _far_halves(kind: Species) -> list[int]:
    """The atoms in the half of each chain that is nearer to its tip."""
    return [atom for chain in kind.chains for atom in chain[len(chain) // 2 :]]


def _tails_or_head(kind: Species) -> list[int]:
    return list(kind.tails or [kind.head])


def _selection(table: AtomTable, substances: list[Substance]) -> str:
    """A selection of all their molecules: by residue name if that picks nothing else."""
    atoms = np.sort(np.concatenate([each.copies.ravel() for each in substances]))
    codes = table.resname_codes[table.resindices]
    names = list(dict.fromkeys(table.resnames(atoms)))
    is_exact = np.count_nonzero(np.isin(codes, codes[atoms])) == len(atoms)
    if is_exact and hasattr(table.universe.atoms[:0], "resnames") and all(map(str.isalnum, names)):
        return f"resname {' '.join(names)}"
    runs = np.split(atoms, np.flatnonzero(np.diff(atoms) > 1) + 1)
    return "index " + " ".join(f"{run[0]}:{run[-1]}" for run in runs)
