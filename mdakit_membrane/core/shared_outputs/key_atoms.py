"""What the methods texts say of the key atoms, and of the protein atoms among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.wording import joined
from mdakit_membrane.system.lipids.key_atoms import KeyAtoms
from mdakit_membrane.system.lipids.lipids import Lipids

_HEADS = "head atoms"


def name_key_atoms(lipids: Lipids, sites: KeyAtoms) -> str:
    """As "head atoms" or "key atoms (GL1 and GL2 for DPPC; ROH for CHOL)", to keep with the results."""
    species_with: dict[str, dict[str, None]] = {}
    are_heads, counts = True, np.bincount(sites.owners, minlength=len(lipids))
    for kind, rows in lipids.by_species():
        # A selection may give some lipids of a species other key atoms than the rest.
        _, firsts = np.unique(counts[rows], return_index=True)
        for row in rows[firsts][counts[rows[firsts]] > 0]:
            atoms = lipids.atoms_at(np.array([row]), list(range(len(kind.atom_names))))[0].tolist()
            own = [
                [atoms.index(atom) for atom in sites.atoms[sites.bounds[at] : sites.bounds[at + 1]]]
                for at in np.flatnonzero(sites.owners == row)
            ]
            are_heads &= all(site in ([kind.head], [kind.far_head]) for site in own)
            names = joined(_site_name([kind.atom_names[atom] for atom in site]) for site in own)
            species_with.setdefault(names, {})[kind.name] = None
    parts = [f"{names} for {joined(species)}" for names, species in species_with.items()]
    return _HEADS if are_heads else f"key atoms ({'; '.join(parts)})"


def _site_name(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"the center of {'/'.join(names)}"


def key_atoms_of(analysis: Any) -> str:
    """Those of a finished run. An older file tells only whether they were the default."""
    options = analysis.about.parameters
    is_default = options.get("key_atoms") == "simple" and not (
        options.get("select") or "atoms" in options
    )
    return str(analysis.internal.get("key_atoms", _HEADS if is_default else "key atoms"))


def on_others(options: Mapping[str, Any]) -> str:
    is_ignored = options.get("others") == "ignore"
    return "Lipids outside the selection were left out of the tessellation." if is_ignored else ""


def on_insertion(page: Presentation, options: Mapping[str, Any]) -> str:
    """The same sentence for all that insert protein, so that a text needs it only once."""
    offset = options.get("offset", "vdw")
    margin = "their atoms' van der Waals radii" if isinstance(offset, str) else f"{offset:g} Å"
    return (
        "Protein atoms were included in a leaflet's tessellation if they lay within the triangular "
        f"prism spanned by three neighboring lipids, extended along the normal by {margin} "
        f"{page.cite(sources.LUKAT_2013)}."
    )
