"""How the potential was found, for a paper's methods."""

from mdakit_membrane.output.presentation import Presentation
from mdakit_membrane.output.sources import Source

from .layers import CORE, WATER

GURTOVENKO_2009 = Source(
    "Gurtovenko, Vattulainen", 2009,
    "Calculation of the electrostatic potential of lipid bilayers from molecular dynamics "
    "simulations: methodological issues",
    "J. Chem. Phys.", "130", "215107", "10.1063/1.3148885",
)  # fmt: skip


def describe(page: Presentation, is_stack: bool, has_beads: bool) -> None:
    bilayer = "first bilayer" if is_stack else "bilayer"
    page.describe(
        "The electrostatic potential along the membrane normal was obtained from Poisson's equation "
        f"with periodic boundaries {page.cite(GURTOVENKO_2009)} and a relative permittivity of 1. "
        "It was solved in each frame for the point charges of the force field, without binning, "
        f"about the center of mass of the {bilayer}'s lipids. Profiles were averaged at equal "
        "fractions of the box's height, and were not symmetrized.",
        f"The potential of a water layer was the mean within {WATER:g} Å of its middle, and that of "
        f"the water{' below this bilayer' if is_stack else ''} was set to zero.",
    )
    if not (has_beads and is_stack):  # of which only the voltage is reported
        page.describe(
            f"The dipole potential was the mean within {CORE:g} Å of the midplane, less that of the "
            f"water{', averaged over its two sides' if is_stack else ''}."
        )
    if is_stack:
        page.describe("The voltage was the potential of the water above it, less that below it.")
