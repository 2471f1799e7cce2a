"""What is no lipid: proteins, other inclusions and the solvent.

- ``proteins.py``: the groups that ``protein=`` stands for.
- ``classify.py``: what each kind of molecule is, with ``protein_chains.py``, ``bodies.py`` and
  ``solvent.py``.
- ``unaccounted.py``: the warning about matter in the membrane that is in no group.
"""
