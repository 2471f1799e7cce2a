"""How a density profile was made, for a paper's methods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.output import sources
from mdakit_membrane.output.presentation import Presentation

from .experiment import KUCERKA_2010

_DEFINITIONS = {
    "peak_distance": "The peak distance was that between the two head group maxima of the electron "
    "density, after smoothing with a Gaussian with a standard deviation of 1 Å.",
    "luzzati_thickness": "The Luzzati thickness was the integral of 1 − ρ/ρ(bulk) of the water "
    "across the membrane.",
    "hydrophobic_thickness": "The hydrophobic thickness was the full width at half maximum of the "
    "tails' {density} density.",
    "overlap": "The overlap of the leaflets was the integral of 4ρ₁ρ₂/(ρ₁ + ρ₂)² over that width, "
    "with ρ₁ and ρ₂ the densities of the two leaflets' tails.",
}


def describe(
    page: Presentation,
    given: Mapping[str, Any],
    internal: Mapping[str, Any],
    quantity: str,
    has_beads: bool,
) -> None:
    """From the analysis's parameters and internal results. Only what has a value is defined."""
    has_electrons = "electrons=" not in internal["no_form_factor"]
    origin = {
        True: "the height above the center of mass of the membrane's lipids in each frame",
        False: "the distance from the surface halfway between the two leaflets' heads in each frame",
        None: "the distance from the membrane's midplane in each frame",
    }[internal.get("is_flat")]  # which files of earlier releases lack
    page.describe(
        f"Profiles of the {quantity} of the {'beads' if has_beads else 'atoms'} were collected in "
        f"bins of {float(given.get('bin_width', 1)):g} Å of {origin} {page.cite(sources.NAGLE_2000)}."
    )
    if given.get("electrons"):
        counts = ", ".join(f"{name} {count}" for name, count in given["electrons"].items())
        page.describe(f"Numbers of electrons were assigned by name ({counts}).")
    if has_electrons and not has_beads:
        page.describe(
            f"{'All other atoms' if given.get('electrons') else 'Atoms'} carried the electrons of "
            "the neutral element, and those of any hydrogens united with them."
        )
    for name, definition in _DEFINITIONS.items():
        if np.isfinite(internal["measures"][name]["mean"]):
            page.describe(definition.format(density="electron" if has_electrons else "number"))
    if not internal["no_form_factor"]:
        page.describe(
            "The X-ray form factor was the modulus of the Fourier transform of the mean electron "
            "density in excess of the bulk solvent's."
        )
        if internal["experiments"]:
            page.describe(
                "The moduli of measured form factors were scaled to it by least squares, weighted by "
                f"their errors where they had any {page.cite(KUCERKA_2010)}, and χ² was the sum of "
                "the squared differences over the squared scaled errors, divided by one less than "
                "the number of points."
            )
