"""Recognizing coarse-grained lipids.

Bead names are tried first (``by_name.py``, then ``odd_beads.py``, ``heads.py``, ``bolalipids.py``
and, for missing bonds, ``layout.py``). Where they tell nothing, each bead's depth in the membrane
(``by_place.py``) and the bonds (``shape.py``) give the head and chains (``by_bonds.py``).
"""
