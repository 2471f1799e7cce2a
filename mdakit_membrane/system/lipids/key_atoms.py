"""Key atoms: the sites that stand for each lipid in a Voronoi tessellation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, warn
from mdakit_membrane.system.arrays import bounds_of, ranges

from .halves import Halves
from .lipids import Lipids
from .selection import Selection
from .species import KEY_ATOM_MODELS, Site, Species

KeyAtomChoice = str | Mapping[str, str | Sequence[str]]
_ONE_HALF = (
    "The key atoms of the bolalipid {} are all at one of its ends, so the other end has no cell, and "
    "its area goes to the lipids around it: name key atoms at both ends."
)


@dataclass(frozen=True)
class KeyAtoms:
    """S sites in the order of their lipids. Site s is the centroid of its atoms."""

    atoms: np.ndarray
    bounds: np.ndarray
    """(S + 1,). Site s has ``atoms[bounds[s]:bounds[s + 1]]``."""
    owners: np.ndarray
    """(S,), each site's lipid."""
    radii: np.ndarray
    buried: np.ndarray
    """(S,), whether a site is a default head that lies below the membrane's surface."""
    is_far: np.ndarray
    """(S,), whether a site is on the far half of a bolalipid."""
    are_polar: bool
    """Whether no site is in the tails."""
    notes: Sequence[str] = ()

    @classmethod
    def choose(cls, selection: Selection, choice: KeyAtomChoice, others: str) -> "KeyAtoms":
        """The sites that the selection and the arguments ``key_atoms=`` and ``others=`` stand for."""
        check_choice("others", others, ("include", "ignore"))
        lipids = selection.everything
        if isinstance(choice, Mapping):
            _check_species(choice, set(lipids.resnames))
        else:
            check_choice("key_atoms", choice, KEY_ATOM_MODELS, "a dict of atom names by species")
        takes_part = np.full(len(lipids), others == "include")
        takes_part[selection.rows] = True
        deep = _deep_heads(lipids)
        columns, notes, are_polar = [], _selection_warnings(selection), True
        for kind, all_rows in lipids.by_species():
            included = all_rows[takes_part[all_rows]]
            halves = None if kind.far_head is None else Halves(kind)
            for rows, sites, default in _sites(selection, kind, included, choice):
                on_far_half = [halves is not None and halves.is_far(site[0]) for site in sites]
                if halves is not None and len(set(on_far_half)) == 1:
                    notes.append(_ONE_HALF.format(kind.name))
                for site, far in zip(sites, on_far_half, strict=True):
                    atoms = lipids.atoms_at(rows, site).ravel()
                    sizes, is_far = np.full(len(rows), len(site)), np.full(len(rows), far)
                    radii = np.full(len(rows), max(kind.radii[atom] for atom in site))
                    columns.append((atoms, sizes, rows, radii, deep[rows] & default, is_far))
                    are_polar &= kind.is_oil or site[0] not in kind.tails
        atoms, sizes, *of_sites = map(np.concatenate, zip(*columns, strict=True))
        order = np.argsort(of_sites[0], kind="stable")
        owners, radii, buried, is_far = (values[order] for values in of_sites)
        atoms = atoms[ranges(bounds_of(sizes)[order], sizes[order])]
        return cls(atoms, bounds_of(sizes[order]), owners, radii, buried, is_far, are_polar, notes)


def _selection_warnings(selection: Selection) -> list[str]:
    """A warning if a selection like "not name H*", meant to pick lipids, names key atoms instead."""
    lipids, names = selection.everything, []
    for kind, rows in lipids.by_species():
        heavy = lipids.atoms_at(rows[selection.named[rows]], kind.heavy)
        if kind.chains and heavy.size and selection.atom_mask[heavy].mean() > 0.5:
            names.append(kind.name)
    text = (
        f"The selection holds most but not all atoms of {', '.join(names)}, so each of them is a key "
        "atom, and areas and thickness are not those of the heads: to pick whole lipids, start it "
        "with 'same residue as'."
    )
    return [text] if names else []


def _deep_heads(lipids: Lipids) -> np.ndarray:
    """Flags the lipids whose head lies below the membrane's surface.

    Where phospholipids are too few to make a surface, as in skin, ceramides make it.
    """
    deep, sterol, oil = map(lipids.per_lipid, ("deep_head", "is_sterol", "is_oil"))
    return deep if np.sum(~deep) >= 0.25 * np.sum(~sterol & ~oil) else sterol


def _check_species(choice: Mapping, present: set[str]) -> None:
    unknown = [name for name in choice if name not in present]
    if unknown:
        raise MembraneError(
            f"key_atoms names {unknown[0]!r}, which is no lipid here: "
            f"use {', '.join(sorted(present))}."
        )


def _sites(
    selection: Selection, kind: Species, rows: np.ndarray, choice: KeyAtomChoice
) -> Iterator[tuple[np.ndarray, tuple[Site, ...], bool]]:
    """Groups of lipids with the same sites, and whether those are the default heads."""
    named, plain = rows[selection.named[rows]], rows[~selection.named[rows]]
    if len(named):
        if choice != "simple" and (isinstance(choice, str) or kind.name in choice):
            raise MembraneError(
                f"Both the selection and key_atoms name key atoms of {kind.name}: "
                "select whole lipids, or leave key_atoms out."
            )
        for group, sites in _selected_sites(selection, kind, named):
            yield group, sites, False
    if not len(plain):
        return
    if isinstance(choice, Mapping) and kind.name in choice:
        yield plain, _sites_by_name(kind, choice[kind.name]), False
        return
    model = choice if isinstance(choice, str) else "simple"
    if model not in kind.key_sites:
        raise MembraneError(
            f"{kind.name} lacks the atoms of the {model!r} model: "
            f"use key_atoms='simple', or name them as in key_atoms={{{kind.name!r}: [...]}}."
        )
    sites = kind.key_sites[model]
    if kind.far_head is not None:
        sites += Halves(kind).far_sites(sites)
    yield plain, sites, model == "simple"


def _selected_sites(
    selection: Selection, kind: Species, rows: np.ndarray
) -> Iterator[tuple[np.ndarray, tuple[Site, ...]]]:
    """Groups of lipids in which the selection holds the same atoms, with those atoms as sites."""
    every_atom = list(range(len(kind.atom_names)))
    chosen = selection.atom_mask[selection.everything.atoms_at(rows, every_atom)]
    if (chosen == chosen[0]).all():
        patterns, which = chosen[:1], np.zeros(len(rows), int)
    else:
        patterns, which = np.unique(chosen, axis=0, return_inverse=True)
        warn(
            f"The selection cuts through {kind.name} in {len(patterns)} ways, and the atoms that it "
            "holds become key atoms: to pick whole lipids, start it with 'same residue as'."
        )
    for index, pattern in enumerate(patterns):
        yield rows[which.ravel() == index], tuple((int(atom),) for atom in np.flatnonzero(pattern))


def _sites_by_name(kind: Species, names: str | Sequence[str]) -> tuple[Site, ...]:
    wanted = names.split() if isinstance(names, str) else list(names)
    missing = [name for name in wanted if name not in kind.atom_names]
    if missing or not wanted:
        heavy = dict.fromkeys(kind.atom_names[atom] for atom in kind.heavy)
        raise MembraneError(
            f"{kind.name} has no atom {(missing or [''])[0]!r}: choose from {' '.join(heavy)}."
        )
    return tuple((atom,) for atom, name in enumerate(kind.atom_names) if name in wanted)
