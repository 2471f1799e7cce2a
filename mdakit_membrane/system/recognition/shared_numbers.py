"""Tell apart residues that follow each other under one name and number, which are read as one."""

from itertools import pairwise

import numpy as np

from .atom_table import AtomTable
from .examination import AMINO_ACIDS
from .grouping import Grouping, number_in_order, run_lengths

FEWEST_ATOMS = 5
"""In each of several unequal molecules. Within a smaller piece, names may be unique by chance."""


def split_residues(table: AtomTable) -> Grouping:
    """The atoms of each residue, once those of the topology are cut where their names start over."""
    resindices = table.resindices
    members = np.arange(len(resindices))
    if np.any(resindices[1:] < resindices[:-1]):
        members = np.argsort(number_in_order(resindices), kind="stable")
        resindices = resindices[members]
    stated = _group(table, members, run_lengths(resindices))
    cuts = []
    for alike in stated.by_kind:
        atoms = stated.members_of(alike[:1])
        places = _molecule_starts(table.name_codes[atoms])
        if len(places) == 1 and table.resnames(atoms[:1])[0].strip().upper() in AMINO_ACIDS:
            places = _amino_acid_starts(table.names(atoms))
        if len(places) > 1:
            cuts.append((stated.starts[alike, None] + places[1:]).ravel())
    if not cuts:
        return stated
    starts = np.sort(np.concatenate([stated.starts, *cuts]))
    return _group(table, members, np.diff(starts, append=len(members)))


def _group(table: AtomTable, members: np.ndarray, sizes: np.ndarray) -> Grouping:
    alike = Grouping.by_codes(members, sizes, table.name_codes[members])
    resnames = table.resname_codes[table.resindices[alike.firsts]]
    return Grouping(members, sizes, number_in_order(resnames * len(sizes) + alike.kinds))


def _molecule_starts(names: np.ndarray) -> np.ndarray:
    """Where the names start over: in equal pieces, or in pieces that each use a name once."""
    starts = np.flatnonzero(names == names[0])
    if len(starts) == 1:
        return starts
    for size in starts[1:][len(names) % starts[1:] == 0]:
        if np.array_equal(names[size:], names[:-size]):
            return np.arange(0, len(names), size)
    sizes = np.diff(starts, append=len(names))
    pieces = np.repeat(np.arange(len(starts)), sizes)
    names_are_unique = len(np.unique(pieces * (names.max() + 1) + names)) == len(names)
    return starts if names_are_unique and sizes.min() >= FEWEST_ATOMS else starts[:1]


def _amino_acid_starts(names: tuple[str, ...]) -> np.ndarray:
    """Where an amino acid starts again, although the one at a chain's end has other atoms.

    The first name that comes again lies as far into the new residue as it did into the last.
    Names that come again by themselves, as those of alternate locations do, start nothing.
    """
    starts = [0]
    first_place: dict[str, int] = {}
    place = 0
    while place < len(names):
        earlier = first_place.setdefault(names[place], place)
        if earlier == place:
            place += 1
        else:
            place = max(place - (earlier - starts[-1]), earlier + 1)
            starts.append(place)
            first_place = {}
    pieces = [names[start:end] for start, end in pairwise([*starts, len(names)])]
    return np.array(starts if all(_are_alike(*pair) for pair in pairwise(pieces)) else [0])


def _are_alike(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    """Whether two pieces share half their names, and open with like atoms, as ``GBM`` and ``GBT``."""
    share_half = 2 * len(set(first) & set(second)) >= max(len(first), len(second))
    return share_half and first[0][:1] == second[0][:1]
