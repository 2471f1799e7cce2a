"""What a system is made of, in one short line for each topic."""

from collections.abc import Sequence

import numpy as np

from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.species import Species

_WIDTH = 88
"""What a line of the terminal has left after the topic."""


def lipids_line(lipids: Lipids, n_reported: int) -> str:
    """Of many species, the most common are named."""
    names, index = lipids.distinct_names
    counts = dict(zip(names, np.bincount(index).tolist(), strict=True))
    end = f"; {n_reported} of them are reported" if n_reported < len(lipids) else ""
    if len(line := ", ".join(f"{n} {name}" for name, n in counts.items()) + end) <= _WIDTH:
        return line
    start = f"{len(lipids)} of {len(counts)} species: "
    common = [f"{counts[name]} {name}" for name in sorted(counts, key=lambda name: -counts[name])]
    return start + _first_of(common, _WIDTH - len(start) - len(end)) + end


def protein_line(groups: Sequence[str]) -> str:
    return _first_of(groups, _WIDTH) or "none"


def model_line(lipids: Lipids) -> str:
    return " and ".join(sorted({_resolution(kind) for kind in lipids.species}))


def _resolution(kind: Species) -> str:
    if not kind.chains:
        return "heads without tails"
    if kind.coarse_grained:
        return "coarse-grained"
    has_hydrogens = len(kind.atom_names) - len(kind.heavy) >= len(kind.tails)
    return "all-atom" if has_hydrogens else "united-atom (no hydrogens on the tails)"


def _first_of(items: Sequence[str], width: int) -> str:
    """As many as fit, and the number of the others."""
    if len(line := ", ".join(items)) <= width:
        return line
    most = min(len(items) - 1, width)
    lines = [f"{', '.join(items[:n])} and {len(items) - n} more" for n in range(most, 0, -1)]
    return next((each for each in lines if len(each) <= width), lines[-1] if lines else line)
