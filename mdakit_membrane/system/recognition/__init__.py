"""Recognizing lipids in any force field, with no list of residue names.

- ``find_lipids.py``: the entry point.
- ``residues.py``, ``molecules.py``, ``grouping.py``: residues and molecules, sorted into kinds.
- ``shared_numbers.py``: residues that were read as one, because they share a number.
- ``examination.py``: what one kind is, by the rules in ``atomistic/`` and ``beads/``.
- ``anatomy.py``: the head, chains and key atoms that those rules report.
- ``define_lipid.py``, ``definitions.py``: lipids that the user describes.
- ``atom_table.py``, ``bond_graph.py``: the names, bonds and distances that all of these read.
"""
