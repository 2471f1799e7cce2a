"""What an analysis may list in its ``needs``, beside other analyses, and whether a system has it."""

from mdakit_membrane.system.inclusions.solution import solution_around
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.recognition.atom_table import AtomTable

_WITH_SOLVENT = "use a topology and a trajectory that have it."
WHY_LACKING = {
    "tails": "The lipids have no tail atoms.",
    "protein": "There is no protein.",
    "atoms": "The lipids are beads, and it needs an all-atom or united-atom model.",
    "water": f"The files hold no water: {_WITH_SOLVENT}",
    "solvent": f"The files hold no solvent: {_WITH_SOLVENT}",
    "charges": "The topology holds no charges: give one that does, such as a .tpr, .psf or .prmtop.",
}


def met_by(lipids: Lipids, has_protein: bool) -> list[str]:
    """``lipids`` are all of the system."""
    solution, charges = solution_around(lipids), AtomTable(lipids.universe).stated("charges")
    has = {
        "tails": any(kind.chains for kind in lipids.species),
        "protein": has_protein,
        "atoms": not all(kind.coarse_grained for kind in lipids.species),
        "water": len(solution.waters) > 0,
        "solvent": not solution.is_empty,
        "charges": charges is not None and charges.any(),
    }
    return [need for need, is_met in has.items() if is_met]
