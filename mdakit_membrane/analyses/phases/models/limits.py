"""How large a model may be. Its tables grow with the square of the number of features."""

from mdakit_membrane.errors import MembraneError

MOST_ATOMS = 1500
MOST_BONDS = 4 * MOST_ATOMS
MOST_FEATURES = 4500
"""With more, a saved model would be too large to load."""
MOST_SAMPLES = 200_000


def check_limit(owner: object, count: int, what: str, most: int, way_out: str) -> None:
    if count > most:
        raise MembraneError(f"{owner} has {count:,} {what}, and the limit is {most:,}: {way_out}.")


def check_molecule(owner: object, n_atoms: int, n_pairs: int = 0) -> None:
    check_limit(owner, n_atoms, "atoms in a molecule", MOST_ATOMS, "use a model of a lipid")
    way_out = "train at a rank with fewer pairs, or by the method 'environment'"
    check_limit(owner, 2 * n_atoms + n_pairs, "features for each molecule", MOST_FEATURES, way_out)
