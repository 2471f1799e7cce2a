"""The steroid numbering of a sterol's carbons, from its bonds."""

from collections.abc import Iterator

from mdakit_membrane.system.recognition.bond_graph import BondGraph

LAST_OF_RINGS = 19
"""Carbons 18 and 19 are the methyls on the rings. The side chain starts at 20."""
_WALK = (3, 4, 5, 6, 7, 8, 14, 15, 16, 17, 13, 12, 11, 9, 10, 1, 2)
"""Once around the four rings."""
_ACROSS = ((2, 3), (5, 10), (8, 9), (13, 14))
_METHYLS = {13: 18, 10: 19, 20: 21, 25: 27}
"""The number of each methyl carbon, by that of the carbon that it is on."""


def sterol_numbers(graph: BondGraph, carbons: set[int], third: int) -> dict[int, int]:
    """The number of each carbon, given the atom that is C3. Empty if there is no steroid nucleus.

    A further substituent takes the number of the carbon that it is on.
    """
    graph = graph.within(carbons)
    nucleus = graph.within(set().union(*graph.rings()))
    if third not in nucleus.neighbors:
        return {}
    for walk in _walks(nucleus, (third,)):
        atoms = dict(zip(_WALK, walk, strict=True))
        if all(atoms[a] in graph.neighbors[atoms[b]] for a, b in _ACROSS):
            break
    else:
        return {}
    numbers = {atom: number for number, atom in atoms.items()}
    side = max(graph.paths_from(atoms[17], avoid=walk).values(), key=len)[1:]
    numbers |= dict(zip(side, (20, *range(22, 22 + len(side))), strict=False))
    for atom, path in graph.paths_from(third).items():
        if atom not in numbers:
            numbers[atom] = _METHYLS.get(numbers[path[-2]], numbers[path[-2]])
    return numbers


def _walks(graph: BondGraph, start: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    if len(start) == len(_WALK):
        yield start
        return
    for atom in graph.neighbors[start[-1]]:
        if atom not in start:
            yield from _walks(graph, (*start, atom))
