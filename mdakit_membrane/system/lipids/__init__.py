"""The lipids of a system: species, selections, key atoms and chemistry.

- ``lipids.py``, ``species.py``, ``saved.py``: all lipids, one kind of them, and their saved form.
- ``selection.py``, ``key_atoms.py``: which lipids are reported, and their Voronoi sites.
- ``halves.py``: the two halves of a bolalipid.
- ``chemistry.py``: each atom's element, part and carbon number, from ``numbering.py``
  and ``hydrogens.py``.
- ``masses.py``, ``point_masses.py``: what centers of mass need.
"""
