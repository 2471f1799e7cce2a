"""Area per lipid, from the Voronoi cells of each leaflet.

- ``analysis.py``: `VoronoiAPL`.
- ``areal_plane.py``: the areal-plane estimate for mixtures with sterols.

Other methods share the cells. ``kernels/voronoi2d`` computes them and their areas, and
``summed_areas`` in ``geometry/surfaces/leaflet.py`` adds up each lipid's.
"""
