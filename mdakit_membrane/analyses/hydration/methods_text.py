"""What was counted, in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.output.presentation import listed


def bead_size(molecules: float) -> str:
    """As in "4 water molecules"."""
    return f"{molecules:.3g} water molecules" if np.isfinite(molecules) else "several waters"


def sentences(model: Mapping[str, Any]) -> list[str]:
    """``model`` is that of `Hydration`'s ``internal``."""
    cutoff, site = f"{model['cutoff']:g} Å", "oxygen atoms"
    if model["are_beads"]:
        site = "polar beads"
        found = [
            f"The hydration of a lipid was the number of water beads within {cutoff} of any of its "
            f"polar beads ({listed(list(dict.fromkeys(model['atoms'])))}).",
            f"One bead stands for {bead_size(model['molecules_per_water'])}, and the counts are "
            "of beads.",
        ]
    else:
        found = [
            "The hydration of a lipid was the number of water molecules whose oxygen lay within "
            f"{cutoff} of any of its oxygen atoms."
        ]
    if len(model["ions"]):
        pairs = zip(model["ions"], model["ion_cutoffs"], strict=True)
        radii = ", ".join(f"{radius:g} Å for {kind}" for kind, radius in pairs)
        found.append(f"An ion was bound if it lay near any of a lipid's {site}: within {radii}.")
    shared = "water or ion" if len(model["ions"]) else "water"
    return [*found, f"A {shared} that lipids shared counted for each of them, and once in totals."]
