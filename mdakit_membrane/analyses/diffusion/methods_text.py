"""The sentences on diffusion for a paper's methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.wording import joined, plain

from .shared_fit import Curves, refitted

_DRIFTS = {
    "leaflet": "after the common motion of each leaflet had been removed",
    "membrane": "after the common motion of each membrane had been removed",
    None: "without removing the motion of the membrane as a whole",
}


def describe(
    page: Presentation, options: Mapping[str, Any], lags: np.ndarray, by_species: Curves
) -> None:
    """In a study, the ranges are those that the replicas have agreed on."""
    species_over: dict[str, list[str]] = {}
    lacking = []
    for (name,), curve in by_species.items():
        fit = refitted(lags, curve, page.agreed.get(name))
        if np.isfinite(fit.mean):
            span = f"{plain(fit.fit_from / 1e3)} to {plain(fit.fit_to / 1e3)} ns"
            species_over.setdefault(span, []).append(name)
        else:
            lacking.append(name)
    if not species_over:
        return
    ranges = "; ".join(f"{span} for {joined(names)}" for span, names in species_over.items())
    page.describe(
        "Lateral mean squared displacements (MSD) of the head atoms along the membrane were averaged "
        "over lipids and time origins, from paths that were unwrapped in each frame's own box "
        f"{page.cite(sources.BULOW_2020)}, {_DRIFTS[options.get('drift', 'leaflet')]}.",
        "Diffusion coefficients D were obtained, without a correction for the size of the box, from "
        f"linear fits of MSD = 4Dt + c {page.cite(sources.MAGINN_2019)} over lag times of {ranges}.",
        f"No diffusion coefficient could be fitted for {joined(lacking)}." if lacking else "",
    )
