"""Density profiles along the normal, and the form factor and thicknesses that follow.

- ``analysis.py``: `DensityProfile`.
- ``components.py``, ``electrons.py``: each atom's group, and its electrons and mass.
- ``slicing.py``: the slices along the midplane, their volumes, and the histograms.
- ``thickness_and_form_factor.py``: D_HH, the Luzzati and hydrophobic thicknesses, and F(q).
- ``experiment.py``: the comparison with a measured form factor.
"""
