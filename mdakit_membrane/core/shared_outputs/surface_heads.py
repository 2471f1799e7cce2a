"""The lipids whose heads stand for a leaflet's surface."""

import numpy as np

from mdakit_membrane.system.lipids.lipids import Lipids


def at_surface(lipids: Lipids) -> np.ndarray:
    """Flags those whose heads do not lie deep, as a sterol's does, unless nearly all do."""
    is_deep = lipids.per_lipid("deep_head").astype(bool)
    return is_deep if is_deep.mean() > 0.75 else ~is_deep
