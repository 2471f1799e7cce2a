# The entry for the MDAKits registry, where it goes to mdakits/mdakit-membrane/metadata.yaml.
# First replace REPOSITORY_URL, and REPOSITORY_OWNER with the account that the address names.
project_name: mdakit-membrane
authors:
  - The mdakit-membrane developers
maintainers:
  - REPOSITORY_OWNER
description: >-
  Leaflets, area per lipid around proteins, local thickness, true surface area, each lipid's phase
  and the shape of the aggregate, from raw trajectories of flat or curved lipid membranes.
keywords:
  - lipids
  - membranes
  - area per lipid
  - membrane thickness
  - lipid phases
  - Voronoi tessellation
  - Minkowski functionals
license: MIT
project_home: REPOSITORY_URL
documentation_home: REPOSITORY_URL/tree/main/docs
documentation_type: UserGuide + API

src_install:
  - pip install git+REPOSITORY_URL@main
import_name: mdakit_membrane
python_requires: ">=3.11"
mdanalysis_requires: ">=2.8"
run_tests:
  - git clone latest
  - pytest
test_dependencies:
  - pip install MDAnalysisTests dask distributed duecredit pytest pytest-xdist pyyaml scikit-image

development_status: Beta
publications:
  - https://doi.org/10.1021/ci400172g
  - https://doi.org/10.5038/2326-3652.8.1.4886
  - https://doi.org/10.1007/s00894-010-0858-6
  - https://doi.org/10.1002/jcc.26508
