"""The result that marks lipids with a head on each face."""

import numpy as np

from mdakit_membrane.declarations import Output
from mdakit_membrane.system.lipids.lipids import Lipids

SPANNING = {
    "spanning": Output(("frame", "lipid"), "", "Spans the membrane", dtype=bool, shown=False)
}
"""It joins an analysis's outputs for a run, and not its class's: older files load without it."""


def has_bolalipids(lipids: Lipids) -> bool:
    return any(kind.far_head is not None for kind in lipids.species)


def columns_for(lipids: Lipids, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Tables have the column only where some lipid could span."""
    if has_bolalipids(lipids):
        return columns
    return {name: values for name, values in columns.items() if name not in SPANNING}
