"""The text of the parameters that several analyses share, written once for every ``help()``."""

import inspect
import re

_SHARED = """\
universe : Universe or AtomGroup
    The system with its trajectory. An AtomGroup limits which lipids are reported.
select : str, optional
    The lipids to report, in MDAnalysis's selection language. By default all. The others take
    part all the same.
key_atoms : str or dict, optional
    The points that stand for a lipid: ``"simple"`` (the phosphorus, or a sterol's hydroxyl),
    ``"boundary"`` (the start of each chain), ``"chain"`` (its seventh carbon), ``"max_density"``
    (the same, with more of a sterol's rings), or atom names by species, as in
    ``{"DPPC": ["GL1", "GL2"]}``. If ``select`` holds only some atoms of a lipid, they are its
    key atoms.
others : {"include", "ignore"}, optional
    Whether lipids outside the selection take up area, or are left out altogether.
leaflets : "auto", Leaflets or array of int, optional
    ``"auto"`` finds the leaflets anew in every frame. Or give a finished `Leaflets`, or codes
    shaped (lipids,) or (frames, lipids): 1 for upper or outer, -1 for lower or inner, 0 for neither.
membrane : int, optional
    The bilayer to measure where there are several, counted from 0.
protein : str, AtomGroup, dict or None, optional
    The groups of atoms that take up room among the lipids: ``"auto"`` (one for each protein chain
    and each other large inclusion), a selection, an AtomGroup, a dict of these by name, or None.
offset : "vdw" or float, optional
    How far above or below the key atoms around it a protein atom may lie and still be in the
    leaflet: ``"vdw"`` for their van der Waals radii, or a length in Å.
geometry : {"auto", "planar", "curved"}, optional
    ``"planar"`` takes the normal of the box's face and projects on that face. ``"curved"`` follows
    each leaflet's own surface and its local normal. ``"auto"`` is planar for a nearly flat membrane
    across the box, and curved for any other.
verbose : bool, optional
    Whether to show a progress bar. By default long runs show one."""

_HEADING = "Parameters\n----------\n"
_BEFORE_SECTION = re.compile(r"\n\n(?=\S.*\n-{3,}\n)")
_BEFORE_ENTRY = re.compile(r"\n(?=\S)")


def with_shared_parameters(cls: type) -> str | None:
    """The class's numpydoc docstring, with the shared text of each parameter that it leaves out.

    The parameters come in the order of the constructor's signature. A class without a docstring
    gives None, as all do under ``python -OO``.
    """
    if not isinstance(cls.__doc__, str) or not cls.__doc__.strip():
        return None
    try:
        places = {name: place for place, name in enumerate(inspect.signature(cls).parameters)}
    except (TypeError, ValueError):
        return cls.__doc__
    sections = _BEFORE_SECTION.split(inspect.cleandoc(cls.__doc__).rstrip())
    own = next((each for each in sections if re.match(r"Parameters\n-{3,}\n", each)), "")
    entries = _BEFORE_ENTRY.split(own)[2:]
    missing = places.keys() - {name for entry in entries for name in _names(entry)}
    shared = [entry for entry in _BEFORE_ENTRY.split(_SHARED) if _names(entry)[0] in missing]
    if not shared:
        return cls.__doc__
    entries = sorted(entries + shared, key=lambda entry: places.get(_names(entry)[0], len(places)))
    at = sections.index(own) if own else 1
    sections[at : at + bool(own)] = [_HEADING + "\n".join(entries)]
    return "\n\n".join(sections)


def _names(entry: str) -> list[str]:
    """Those that an entry describes: ``["a", "b"]`` for one that begins with ``a, b : int``."""
    return [name.strip(" *") for name in re.split("[:\n]", entry)[0].split(",")]
