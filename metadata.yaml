# The entry for the MDAKits registry, where it goes to mdakits/mdakit-membrane/metadata.yaml.
# First replace the placeholders: REPOSITORY_URL with the repository's address, REPOSITORY_OWNER
# with the account that the address names, and RELEASE_TAG with the tag of the latest release.
project_name: mdakit-membrane
authors:
  - The mdakit-membrane developers
maintainers:
  - REPOSITORY_OWNER
description: >-
  Analyses of flat and curved lipid membranes from raw trajectories, for MDAnalysis: leaflets,
  area per lipid, thickness, surface area, shape, phases and domains, neighbors, order parameters,
  tilt, density profiles and form factors, diffusion, flip-flop, elastic moduli, curvature and
  protein contacts.
keywords:
  - molecular dynamics
  - MDAnalysis
  - MDAKit
  - lipid
  - membrane
  - leaflets
  - area per lipid
  - membrane thickness
  - Voronoi tessellation
  - Minkowski functionals
  - lipid phases
  - order parameters
  - density profile
  - form factor
  - lateral diffusion
  - flip-flop
  - area compressibility
  - bending modulus
  - membrane curvature
  - lipid-protein contacts
license: MIT
project_home: REPOSITORY_URL
documentation_home: REPOSITORY_URL/tree/main/docs
documentation_type: UserGuide + API

# The package is on no index, where its name could be someone else's.
install:
  - pip install git+REPOSITORY_URL@RELEASE_TAG
src_install:
  - pip install git+REPOSITORY_URL@main
import_name: mdakit_membrane
python_requires: ">=3.11"
mdanalysis_requires: ">=2.8"
run_tests:
  - git clone latest
  - pytest
test_dependencies:
  - pip install MDAnalysisTests dask distributed duecredit playwright pytest pytest-xdist pyyaml scikit-image

project_org: REPOSITORY_OWNER
development_status: Beta
publications:
  - https://doi.org/10.1021/ci400172g
  - https://doi.org/10.5038/2326-3652.8.1.4886
  - https://doi.org/10.1007/s00894-010-0858-6
  - https://doi.org/10.1002/jcc.26508
