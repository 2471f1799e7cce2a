"""Order parameters of the chains: S_CD of atoms, and P2 of beads.

- ``analysis.py``: `OrderParameters`.
- ``bonds.py``: which C–H or bead bonds are measured.
- ``bead_pairs.py``: which pairs of beads are bonds.
- ``kernels.py``: S = (3 cos²θ - 1) / 2 of each bond, and the rebuilding of missing hydrogens.
- ``profiles.py``: the mean and error at each carbon, as a table and as the report's chart.
- ``plots.py``: the profile's figure.
- ``experiment.py``: the comparison with NMR.
"""
