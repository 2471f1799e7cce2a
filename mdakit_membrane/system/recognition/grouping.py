"""Sort residues or molecules into kinds, so that each kind is examined only once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdakit_membrane.system.arrays import ranges

N_SAMPLED_COPIES = 9
"""How many copies of a kind are measured."""


@dataclass(frozen=True)
class Grouping:
    """Groups of indices. Groups of one kind have equivalent members in the same order."""

    members: np.ndarray
    """The members of each group in turn."""
    sizes: np.ndarray
    kinds: np.ndarray
    """Each group's kind, numbered in order of first appearance."""

    @classmethod
    def by_codes(cls, members: np.ndarray, sizes: np.ndarray, codes: np.ndarray) -> "Grouping":
        """Groups are of one kind when the ``codes`` of their members form the same sequence."""
        if not len(sizes):
            return cls(members, sizes, np.zeros(0, int))
        starts = np.cumsum(sizes) - sizes
        places = np.arange(len(members)) - np.repeat(starts, sizes)
        # Sums of products of random 64-bit numbers: two sequences collide about once in 2**58.
        random = np.random.default_rng(0)
        terms = random.integers(2**64, size=codes.max() + 1, dtype=np.uint64)[codes]
        terms *= random.integers(2**64, size=sizes.max(), dtype=np.uint64)[places]
        return cls(members, sizes, number_in_order(np.add.reduceat(terms, starts)))

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def firsts(self) -> np.ndarray:
        """The first member of each group."""
        return self.members[self.starts]

    @cached_property
    def by_kind(self) -> list[np.ndarray]:
        """The groups of each kind."""
        return positions_by_value(self.kinds)

    def group_of_member(self) -> np.ndarray:
        """The group of each of 0, 1, 2, …, which must all be members."""
        groups = np.empty(len(self.members), int)
        groups[self.members] = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return groups

    def members_of(self, groups: np.ndarray) -> np.ndarray:
        return self.members[ranges(self.starts[groups], self.sizes[groups])]

    def table(self, groups: np.ndarray) -> np.ndarray:
        """The members of groups of one kind, shaped (groups, members)."""
        return self.members[self.starts[groups, None] + np.arange(self.sizes[groups[0]])]

    def sampled_copies(self, kind: int) -> np.ndarray:
        """The members of a few copies of a kind, shaped (copies, members)."""
        return self.table(spread_sample(self.by_kind[kind]))


def spread_sample(values: np.ndarray, count: int = N_SAMPLED_COPIES) -> np.ndarray:
    """Up to ``count`` values, evenly spaced from the first to the last."""
    if len(values) <= count:
        return values
    return values[np.arange(count) * (len(values) - 1) // (count - 1)]


def positions_by_value(numbers: np.ndarray) -> list[np.ndarray]:
    """Where each of 0, 1, 2, … occurs."""
    if not len(numbers):
        return []
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def run_lengths(values: np.ndarray) -> np.ndarray:
    """The length of each run of equal values."""
    if not len(values):
        return np.zeros(0, int)
    return np.diff(np.flatnonzero(values[1:] != values[:-1]), prepend=-1, append=len(values) - 1)


def number_in_order(values: np.ndarray) -> np.ndarray:
    """Number the distinct values from 0 as they first appear. Fast when they come in runs."""
    lengths = run_lengths(values)
    of_runs = values[np.cumsum(lengths) - 1]
    _, first, inverse = np.unique(of_runs, return_index=True, return_inverse=True)
    return np.repeat(np.argsort(np.argsort(first))[inverse], lengths)
