"""Lipids whose head and tails the user has named."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from MDAnalysis import Universe

from .anatomy import Anatomy, sites_along
from .atom_table import AtomTable


class Definition(NamedTuple):
    resname: str
    head: str
    tails: tuple[tuple[str, ...], ...]
    is_sterol: bool

    def anatomy(self, table: AtomTable, atoms: np.ndarray, coarse: bool) -> Anatomy | None:
        """The anatomy as the user named it. None unless the molecule has this name and all these atoms."""
        if "-".join(table.resnames(atoms)).upper() != self.resname.upper():
            return None
        labels = [label.upper() for label in table.labels(atoms)]

        def named(words: Sequence[str]) -> tuple[int, ...]:
            wanted = dict.fromkeys(word.upper() for word in words)
            found = [[at for at, label in enumerate(labels) if label == word] for word in wanted]
            return tuple(at for places in found for at in places) if all(found) else ()

        heads, chains = named([self.head])[:1], tuple(map(named, self.tails))
        if not heads or not all(chains):
            return None
        roots, middles = sites_along(chains, 0), sites_along(chains, 1 if coarse else 6)
        return Anatomy(
            "sterol" if self.is_sterol else "lipid",
            "its head and tails were named",
            heads,
            chains,
            tuple(sorted(set().union(*chains))),
            boundary=(heads,) if self.is_sterol else roots,
            chain=middles,
        )


DEFINED: WeakKeyDictionary[Universe, list[Definition]] = WeakKeyDictionary()
"""The definitions for each Universe, latest first. They are kept here so that it is never changed."""
