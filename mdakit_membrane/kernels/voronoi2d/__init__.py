"""The Voronoi tessellation of a leaflet, flat or curved, from which the area per lipid comes.

A cell's area is summed by the shoelace formula in ``trace_cell.trace_cells``. The way there:

- ``planar.tessellate`` or ``curved.tessellate`` is what an analysis calls.
- ``tessellation.py`` finds each site's neighbors, and widens the search until its cell is exact.
- ``unrolling.py`` lays the neighbors flat, if the leaflet is curved. ``quadric.py`` gives the normals.
- ``trace_cell.py`` walks around each cell, and finds its corners and its area.
- ``polygon.py`` holds the result, ``Cells``, and finds the pairs of cells that touch.

``planar.locate`` and ``curved.locate`` interpolate between sites, in the triangles of
``delaunay.py``.
"""
