"""The anatomy of one kind of lipid."""

from dataclasses import dataclass

KEY_ATOM_MODELS = ("simple", "boundary", "chain", "max_density")
OIL_KINDS = frozenset({"triglyceride", "sterol ester", "neutral fat"})

Site = tuple[int, ...]
"""Atoms whose centroid is one point of a tessellation: a single atom, or a ring."""


@dataclass(frozen=True)
class Species:
    """One kind of lipid. Every index counts the molecule's own atoms, from 0."""

    name: str
    """The residue name, or several joined with hyphens (``PA-PC-OL``)."""
    atom_names: tuple[str, ...]
    kind: str
    """For people: ``phospholipid``, ``sterol``, ``glycolipid``, ``ceramide`` and so on."""
    coarse_grained: bool
    heavy: tuple[int, ...]
    """All but hydrogens, lone pairs and Drude particles."""
    bonds: tuple[tuple[int, int], ...]
    """Bonds between heavy atoms, from the topology or worked out."""
    radii: tuple[float, ...]
    """Each atom's van der Waals or bead radius in Å."""
    head: int
    """The atom that marks the lipid's place in its leaflet's surface."""
    deep_head: bool
    """Whether that atom lies well below the phosphates, as in a sterol or a ceramide."""
    chains: tuple[tuple[int, ...], ...]
    """Each chain's carbons or beads, from the head's end to the tip. A sterol has one,
    along its long axis. Empty when the molecule was reduced to its head."""
    tails: tuple[int, ...]
    """All hydrophobic heavy atoms, with branches and rings."""
    key_sites: dict[str, tuple[Site, ...]]
    """The sites of each of ``KEY_ATOM_MODELS`` that this molecule has the atoms for."""
    reason: str
    """Why it was taken for a lipid, in a few words."""
    far_head: int | None = None
    """The head at the other end of a bolalipid. Its chains then run from the end of ``head``
    toward this one, and its key sites are those of ``head`` alone. It may span the membrane, or
    bend into a U with both heads on one face."""

    @property
    def is_sterol(self) -> bool:
        return self.kind == "sterol"

    @property
    def is_oil(self) -> bool:
        """Whether it is a neutral fat, with no group that holds it at a membrane's surface."""
        return self.kind in OIL_KINDS
