"""The electrostatic potential across a flat membrane.

- ``analysis.py``: `ElectrostaticPotential`.
- ``charges.py``: the charges and their groups, and the refusal of those that have no potential.
- ``layers.py``: where the bilayers and the water between them lie.
- ``poisson.py``: the exact solution of Poisson's equation for sheets of charge.
- ``methods_text.py``: what a paper says of it.
"""
