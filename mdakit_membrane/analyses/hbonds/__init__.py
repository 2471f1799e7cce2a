"""Hydrogen bonds of lipids with water, other lipids, themselves and protein.

- ``analysis.py``: `HydrogenBonds`.
- ``rule.py``: the distance and the angle that make a bond.
- ``polar_atoms.py``: which atoms of a molecule donate and accept.
- ``sites.py``: the donors and acceptors of the whole system, and what the files lack.
- ``search.py``: the bonds of one frame.
- ``counting.py``: from these to the counts by lipid, atom and pair of species, and the bridges.
- ``tables.py``: the means of the counts, and their plot.
"""
