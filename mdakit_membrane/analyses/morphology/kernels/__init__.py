"""Kernels on periodic voxel grids: imaging, regions, isosurfaces and their curvature."""
