"""The papers that the methods text cites."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple


class Source(NamedTuple):
    """An article. A field that could not be confirmed is empty."""

    authors: str
    """Their family names, with commas between them."""
    year: int
    title: str
    journal: str
    volume: str = ""
    pages: str = ""
    doi: str = ""

    @property
    def key(self) -> str:
        """For BibTeX, as in ``lukat2013``."""
        name = unicodedata.normalize("NFKD", self.authors.partition(",")[0]).lower()
        return f"{re.sub('[^a-z]', '', name)}{self.year or ''}"


def as_source(paper: Any) -> Source:
    """Also from an analysis's ``paper``, whose ``reference`` is one line of text."""
    if isinstance(paper, Source):
        return paper
    if found := re.match(r"(.+?) \((\d{4})\)\.? (.+)", paper.reference):
        authors = found[1].replace(" and ", ", ").replace(" et al.", ", others")
        return Source(authors, int(found[2]), found[3].rstrip("."), "", doi=paper.doi)
    return Source(paper.method, 0, paper.reference.rstrip("."), "", doi=paper.doi)


def citation_mark(sources: Iterable[Source]) -> str:
    """As ``[@lukat2013; @shinoda1998]``, until the text is written for a format."""
    return f"[{'; '.join(f'@{each.key}' for each in sources)}]"


ALWARAWRAH_2010 = Source(
    "Alwarawrah, Dai, Huang", 2010,
    "A molecular view of the cholesterol condensing effect in DOPC lipid bilayers",
    "J. Phys. Chem. B", "114", "7516-7523",
)  # fmt: skip
BULOW_2020 = Source(
    "von Bülow, Bullerjahn, Hummer", 2020,
    "Systematic errors in diffusion coefficients from long-time molecular dynamics "
    "simulations at constant pressure",
    "J. Chem. Phys.", "153", "021101", "10.1063/5.0008316",
)  # fmt: skip
CALANDRINI_2011 = Source(
    "Calandrini, Pellegrini, Calligari, Hinsen, Kneller", 2011,
    "nMoldyn: interfacing spectroscopic experiments, molecular dynamics simulations and "
    "models for time correlation functions",
    "Collection SFN", "12", "201-232", "10.1051/sfn/201112010",
)  # fmt: skip
FELLER_1999 = Source(
    "Feller, Pastor", 1999,
    "",
    "J. Chem. Phys.", "111", "1281-1287",
)  # fmt: skip
FUHRMANS_2011 = Source(
    "Fuhrmans, Marrink", 2011,
    "A tool for the morphological analysis of mixtures of lipids and water in computer "
    "simulations",
    "J. Mol. Model.", "17", "1755-1766", "10.1007/s00894-010-0858-6",
)  # fmt: skip
GARWOOD_1936 = Source(
    "Garwood", 1936,
    "Fiducial limits for the Poisson distribution",
    "Biometrika", "28", "437-442", "10.1093/biomet/28.3-4.437",
)  # fmt: skip
GEYER_1992 = Source(
    "Geyer", 1992,
    "Practical Markov chain Monte Carlo",
    "Stat. Sci.", "7", "473-483", "10.1214/ss/1177011137",
)  # fmt: skip
GOWERS_2016 = Source(
    "Gowers, others", 2016,
    "MDAnalysis: a Python package for the rapid analysis of molecular dynamics simulations",
    "Proceedings of the 15th Python in Science Conference", "", "98-105", "10.25080/majora-629e541a-00e",
)  # fmt: skip
HELFRICH_1973 = Source(
    "Helfrich", 1973,
    "Elastic properties of lipid bilayers: theory and possible experiments",
    "Z. Naturforsch. C", "28", "693-703", "10.1515/znc-1973-11-1209",
)  # fmt: skip
HOLM_1979 = Source(
    "Holm", 1979,
    "A simple sequentially rejective multiple test procedure",
    "Scand. J. Stat.", "6", "65-70",
)  # fmt: skip
KAPLAN_1958 = Source(
    "Kaplan, Meier", 1958,
    "Nonparametric estimation from incomplete observations",
    "J. Am. Stat. Assoc.", "53", "457-481", "10.1080/01621459.1958.10501452",
)  # fmt: skip
LUKAT_2013 = Source(
    "Lukat, Krüger, Sommer", 2013,
    "APL@Voro: a Voronoi-based membrane analysis tool for GROMACS trajectories",
    "J. Chem. Inf. Model.", "", "", "10.1021/ci400172g",
)  # fmt: skip
MAGINN_2019 = Source(
    "Maginn, Messerly, Carlson, Roe, Elliott", 2019,
    "Best practices for computing transport properties 1. Self-diffusivity and viscosity "
    "from equilibrium molecular dynamics",
    "Living J. Comput. Mol. Sci.", "1", "6324", "10.33011/livecoms.1.1.6324",
)  # fmt: skip
MAY_2007 = Source(
    "May, Narang, Kopelevich", 2007,
    "Role of molecular tilt in thermal fluctuations of lipid membranes",
    "Phys. Rev. E", "76", "021913",
)  # fmt: skip
MICHAUD_AGRAWAL_2011 = Source(
    "Michaud-Agrawal, Denning, Woolf, Beckstein", 2011,
    "MDAnalysis: a toolkit for the analysis of molecular dynamics simulations",
    "J. Comput. Chem.", "32", "2319-2327", "10.1002/jcc.21787",
)  # fmt: skip
MICHIELSEN_2001 = Source(
    "Michielsen, De Raedt", 2001,
    "Integral-geometry morphological image analysis",
    "Phys. Rep.", "347", "461-538",
)  # fmt: skip
NAGLE_2000 = Source(
    "Nagle, Tristram-Nagle", 2000,
    "Structure of lipid bilayers",
    "Biochim. Biophys. Acta", "1469", "159-195", "10.1016/S0304-4157(00)00016-2",
)  # fmt: skip
PANDIT_2004 = Source(
    "Pandit, Vasudevan, Chiu, Mashl, Jakobsson, Scott", 2004,
    "Sphingomyelin-cholesterol domains in phospholipid membranes: atomistic simulation",
    "Biophys. J.", "87", "1092-1100",
)  # fmt: skip
PETITJEAN_2002 = Source(
    "Petitjean", 2002,
    "A survey of methods for recovering quadrics in triangle meshes",
    "ACM Comput. Surv.", "34", "211-262",
)  # fmt: skip
PIGGOT_2017 = Source(
    "Piggot, Allison, Sessions, Essex", 2017,
    "On the calculation of acyl chain order parameters from lipid simulations",
    "J. Chem. Theory Comput.", "13", "5683-5696", "10.1021/acs.jctc.7b00643",
)  # fmt: skip
SANTUZ_2021 = Source(
    "Santuz, Bacle, Poulain, Fuchs", 2021,
    "buildH: build hydrogen atoms from united-atom molecular dynamics of lipids and "
    "calculate the order parameters",
    "J. Open Source Softw.", "6", "3521", "10.21105/joss.03521",
)  # fmt: skip
SHINODA_1998 = Source(
    "Shinoda, Okazaki", 1998,
    "A Voronoi analysis of lipid area fluctuation in a bilayer",
    "J. Chem. Phys.", "109", "1517",
)  # fmt: skip
SIDDIQUI_2017 = Source(
    "Siddiqui", 2017,
    "Approximating surface area of fluctuating lipid leaflets using weighted grid "
    "tessellation",
    "Undergraduate Journal of Mathematical Modeling: One + Two",
    "8", "article 5", "10.5038/2326-3652.8.1.4886",
)  # fmt: skip
SMITH_2021 = Source(
    "Smith, Lorenz", 2021,
    "LiPyphilic: a Python toolkit for the analysis of lipid membrane simulations",
    "J. Chem. Theory Comput.", "17", "5907-5919", "10.1021/acs.jctc.1c00447",
)  # fmt: skip
SONG_2022 = Source(
    "Song, Corey, Ansell, Cassidy, Horrell, Duncan, Stansfeld, Sansom", 2022,
    "PyLipID: a Python package for analysis of protein-lipid interactions from molecular "
    "dynamics simulations",
    "J. Chem. Theory Comput.", "18", "1188-1201", "10.1021/acs.jctc.1c00708",
)  # fmt: skip
VENABLE_2015 = Source(
    "Venable, Brown, Pastor", 2015,
    "Mechanical properties of lipid bilayers from molecular dynamics simulation",
    "Chem. Phys. Lipids", "192", "60-74", "10.1016/j.chemphyslip.2015.07.014",
)  # fmt: skip
WAHEED_2009 = Source(
    "Waheed, Edholm", 2009,
    "Undulation contributions to the area compressibility in lipid bilayer simulations",
    "Biophys. J.", "97", "2754-2760",
)  # fmt: skip
WALTER_2021 = Source(
    "Walter, Ruscher, Benzerara, Thalmann", 2021,
    "MLLPA: a machine learning-assisted Python module to study phase-specific events in "
    "lipid membranes",
    "J. Comput. Chem.", "42", "930-943", "10.1002/jcc.26508",
)  # fmt: skip
WELCH_1947 = Source(
    "Welch", 1947,
    "The generalization of Student's problem when several different population variances are "
    "involved",
    "Biometrika", "34", "28-35", "10.1093/biomet/34.1-2.28",
)  # fmt: skip

MDANALYSIS = (MICHAUD_AGRAWAL_2011, GOWERS_2016)


def our_package(version: str) -> Source:
    title = f"mdakit-membrane {version}: analyses of lipid membrane simulations for MDAnalysis"
    return Source("mdakit-membrane developers", 0, title, "")
