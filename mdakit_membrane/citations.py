"""The papers behind the methods, for duecredit and for the report."""

from typing import NamedTuple


class Paper(NamedTuple):
    method: str
    reference: str
    doi: str


MDANALYSIS = (
    Paper(
        "MDAnalysis",
        "Michaud-Agrawal, Denning, Woolf and Beckstein (2011). MDAnalysis: a toolkit for the "
        "analysis of molecular dynamics simulations. J. Comput. Chem.",
        "10.1002/jcc.21787",
    ),
    Paper(
        "MDAnalysis",
        "Gowers et al. (2016). MDAnalysis: a Python package for the rapid analysis of molecular "
        "dynamics simulations. Proceedings of the 15th Python in Science Conference.",
        "10.25080/majora-629e541a-00e",
    ),
)
APL_VORO = Paper(
    "Area per lipid, thickness and protein insertion",
    "Lukat, Krüger and Sommer (2013). APL@Voro: a Voronoi-based membrane analysis tool for "
    "GROMACS trajectories. J. Chem. Inf. Model.",
    "10.1021/ci400172g",
)
WEIGHTED_GRID = Paper(
    "Surface area on a grid",
    "Siddiqui (2017). Approximating surface area of fluctuating lipid leaflets using weighted "
    "grid tessellation. Undergraduate Journal of Mathematical Modeling: One + Two.",
    "10.5038/2326-3652.8.1.4886",
)
MINKOWSKI = Paper(
    "Morphology",
    "Fuhrmans and Marrink (2011). A tool for the morphological analysis of mixtures of lipids and "
    "water in computer simulations. J. Mol. Model.",
    "10.1007/s00894-010-0858-6",
)
MLLPA = Paper(
    "Phases and neighbors",
    "Walter, Ruscher, Benzerara and Thalmann (2021). MLLPA: a machine learning-assisted Python "
    "module to study phase-specific events in lipid membranes. J. Comput. Chem.",
    "10.1002/jcc.26508",
)


def cite(paper: Paper, module: str) -> None:
    """Note that a method was used. This does nothing unless duecredit is installed and enabled."""
    from MDAnalysis.due import Doi, due

    due.cite(Doi(paper.doi), description=paper.method, path=module)
