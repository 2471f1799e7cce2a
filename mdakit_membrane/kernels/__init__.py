"""The numba kernels that several methods share: arrays in, arrays out, and no MDAnalysis.

- ``voronoi2d/``: the Voronoi cells of a leaflet. ``trace_cell.py`` there sums a cell's area.
- ``pbc.py``: the minimum image in any triclinic box.
- ``cell_list.py``, ``cell_list_simd.py``: the neighbor search.
- ``simd.py``: vector instructions. ``vectors.py``: three-vectors and 3 by 3 matrices.
- ``union_find.py``: connected components. ``threads.py``: threads for very large frames.
- ``jit/``: the decorators ``kernel`` and ``leaf``, and the cache of compiled code.

A kernel that one method alone needs lives with that method, in ``analyses/``. Throughout, an
argument ``vectors`` holds the box vectors as (3, 3) rows, and lengths are in Å.
"""
