"""Naming the head and tails of a lipid."""

from collections.abc import Sequence

from MDAnalysis import Universe

from mdakit_membrane.errors import MembraneError

from .atom_table import AtomTable
from .definitions import DEFINED, Definition
from .find_lipids import survey


def define_lipid(
    universe: Universe,
    resname: str,
    *,
    head: str,
    tails: str | Sequence[str | Sequence[str]],
    sterol: bool = False,
) -> None:
    """Name the head and tail atoms of a lipid that is not recognized, or is recognized wrongly.

    It holds for all analyses and phase models that are made from this Universe afterwards.

    Parameters
    ----------
    universe : Universe
        It is not changed.
    resname : str
        The species, as ``mdakit-membrane inspect`` shows it.
    head : str
        The atom that marks the lipid's place in its leaflet.
    tails : str or sequence of str
        A string for each chain, with its atoms from the head's end to the tip. A name that occurs
        several times stands for all those atoms. In a topology without atom names, give types.
    sterol : bool, default False
        Whether it is rigid, with a head that lies below those of the other lipids.

    Examples
    --------
    >>> define_lipid(u, "DIPC", head="PO4", tails=["C1A D2A D3A C4A", "C1B D2B D3B C4B"])
    """
    chains = [tails] if isinstance(tails, str) else list(tails)
    words = tuple(
        tuple(each.split() if isinstance(each, str) else map(str, each)) for each in chains
    )
    if len(str(head).split()) != 1 or not words or not all(words):
        raise MembraneError(
            f"{resname} needs one head atom and at least one tail: "
            "write them like head='PO4', tails=['C1A C2A', 'C1B C2B']."
        )
    if len(words) > 2 and all(len(chain) == 1 for chain in words):
        raise MembraneError(
            f"{resname} would have {len(words)} tails of one atom each: "
            "give each chain as one string, like tails=['C1A C2A', 'C1B C2B']."
        )
    universe, definition = universe.universe, Definition(resname, str(head).strip(), words, sterol)
    _check_applies(universe, definition)
    DEFINED.setdefault(universe, []).insert(0, definition)


def _check_applies(universe: Universe, definition: Definition) -> None:
    kinds = survey(universe)
    table = AtomTable(universe)
    if any(definition.anatomy(table, kind.atoms, True) for kind in kinds):
        return
    namesakes = [kind for kind in kinds if kind.name.upper() == definition.resname.upper()]
    if not namesakes:
        names = list(dict.fromkeys(kind.name for kind in kinds))[-30:]
        raise MembraneError(
            f"There is no molecule {definition.resname!r}: use one of {', '.join(names)}."
        )
    labels = dict.fromkeys(table.labels(max(namesakes, key=lambda kind: len(kind.atoms)).atoms))
    known = set(map(str.upper, labels))
    words = [definition.head, *(word for chain in definition.tails for word in chain)]
    missing = next((word for word in words if word.upper() not in known), words[0])
    raise MembraneError(
        f"{definition.resname} has no atom {missing!r}: choose from {' '.join(labels)}."
    )
