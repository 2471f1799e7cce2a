"""Kernels for the shape and the packing of lipid chains."""
