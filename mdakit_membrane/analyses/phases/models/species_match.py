"""Which species of a system a model is for, and how their features are computed."""

from dataclasses import replace

import numpy as np
from MDAnalysis import AtomGroup

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.lipids.species import Species

from .. import features
from .mllpa_file import Outline
from .model_file import Trained
from .molecule import Molecule


def is_namesake(name: str, other: str) -> bool:
    """Whether two residue names are the same, also when a file has cut one to three letters."""
    short, long = sorted((name.upper(), other.upper()), key=len)
    return short == long or (len(short) == 3 and long.startswith(short))


def _as_outlined(outline: Outline, rank: int, own: Molecule) -> Molecule | None:
    """``own``, if it has the counts of an ``.lpm``. MLLPA took any name with an H for a hydrogen."""
    kept = [atom for atom, name in enumerate(own.atom_names) if "H" not in name]
    place = {atom: index for index, atom in enumerate(kept)}
    without = replace(
        own,
        atom_names=tuple(own.atom_names[atom] for atom in kept),
        atom_kinds=tuple(own.atom_kinds[atom] for atom in kept),
        masses=tuple(own.masses[atom] for atom in kept),
        bonds=tuple((place[a], place[b]) for a, b in own.graph.within(kept).bonds),
    )
    for each in (own, without):
        if (len(each.masses), len(features.ranked_pairs(each.graph, rank))) == outline[1:]:
            return each
    return None


def as_trained(model: Trained, own: Molecule) -> Molecule | None:
    """The molecule whose features the model takes, if ``own`` is that molecule."""
    if isinstance(model.molecule, Molecule):
        return model.molecule if model.molecule.match(own) is not None else None
    if not is_namesake(model.molecule.name, own.name):
        return None
    return _as_outlined(model.molecule, model.rank or 0, own)


def difference(model: Trained, own: Molecule) -> str:
    if isinstance(model.molecule, Molecule):
        return model.molecule.difference(own)
    if _as_outlined(model.molecule, model.rank or 0, own):
        return (
            "it has another name, and an .lpm records no atoms to match (load it with trained_on=)"
        )
    return (
        f"it has {len(own.masses)} heavy atoms and {len(features.ranked_pairs(own.graph, model.rank or 0))} "
        f"pairs of rank {model.rank}, not {model.molecule.n_atoms} and {model.molecule.n_pairs}"
    )


def features_for(
    trained: Molecule, rank: int | None, lipids: Lipids, kind: Species, rows: np.ndarray
) -> features.FrameFeatures:
    """The function that gives a frame's features for the lipids in ``rows``.

    They match ``trained``, or hold its atoms under the same names.
    """
    if rank is None:
        return features.EnvironmentFeatures(features.chain_table(lipids), rows)
    own = Molecule.of(lipids, kind)
    order = trained.match(own) or [own.atom_names.index(name) for name in trained.atom_names]
    atoms = lipids.atoms_at(rows, [kind.heavy[atom] for atom in order])
    tree, pairs = np.array(trained.graph.tree(0)), features.checked_pairs(trained.graph, rank)
    return features.PublishedFeatures(atoms, np.array(trained.masses), tree, pairs)


def molecule_behind(model: Trained, atoms: AtomGroup) -> Molecule | Outline:
    """The molecule of an ``.lpm``, from lipids like those that it was trained on."""
    if isinstance(model.molecule, Molecule):
        raise MembraneError("This model records its molecule already: leave out trained_on=.")
    lipids = Selection.resolve(atoms, None).reported()
    molecules = [Molecule.of(lipids, kind) for kind, _ in lipids.by_species()]
    if len(molecules) > 1:
        raise MembraneError(
            "trained_on holds several species: select the one that MLLPA was given."
        )
    named = replace(model, molecule=model.molecule._replace(name=molecules[0].name))
    found = as_trained(named, molecules[0])
    if found is None:
        raise MembraneError(
            f"{molecules[0].name} is not the model's {model.molecule.name}: "
            f"{difference(named, molecules[0])}. Select the lipids that MLLPA was given."
        )
    return found if found == molecules[0] else named.molecule
