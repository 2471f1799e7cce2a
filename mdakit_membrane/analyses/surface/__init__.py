"""The true surface area of each leaflet, from heights on a grid.

- ``analysis.py``: `GridSurfaceArea`.
- ``head_layers.py``: the heads that make each surface in one frame.
- ``mean_surface.py``: the average over frames, by either method.
- ``periodic_grid.py``, ``drift.py``, ``holes.py``: the default method's fit, drift and holes.
- ``weighted_grid.py``: the published method.
- ``height_map.py``: the triangles of a grid of heights, and their area.
- ``checks.py``: whether the membrane is a height field, and the warnings.
- ``kernels.py``, ``plots.py``: the loops over heads, and the pictures.
"""
