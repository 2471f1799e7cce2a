"""The shape of the aggregate, from its Minkowski functionals.

- ``analysis.py``: `MinkowskiMorphology`. ``functionals.py``: the same measures of a plain array.
- ``imaged_atoms.py``, ``voxel_grid.py``, ``imaging.py``: from a frame to a binary image.
- ``smooth_density.py``, ``point_clouds.py``: the two methods, ``"smooth"`` and ``"published"``.
- ``topology.py``: the name of the shape, such as vesicle or stalk.
- ``local_curvature.py``, ``triangulation.py``: the curvature at each point of the surface.
- ``curvature_surface.py``, ``volume_files.py``, ``plots.py``: pictures, and files for viewers.
- ``kernels/``: the loops over voxels.
"""
