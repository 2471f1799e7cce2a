"""Each lipid's neighbors, from Voronoi cells in three dimensions or within the leaflet.

- ``analysis.py``: `VoronoiNeighbors`.
- ``neighborhoods.py``: one frame's cells and neighbors, by either method.
- ``cells.py``: `voronoi_cells` and `ghost_lipids`, for plain arrays.
- ``tables.py``, ``plots.py``: the enrichment index, and the histogram of neighbor counts.
- ``kernels/``: the three-dimensional tessellation.
"""
