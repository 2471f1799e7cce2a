"""The curvature of each leaflet's head surface, and which species prefers it.

- ``analysis.py``: `SurfaceCurvature`.
- ``head_surface.py``: mean and Gaussian curvature and height at each head, in one frame.
- ``kernels.py``: the local quadric fits behind them.
- ``plots.py``: the mean curvature by species.
"""
