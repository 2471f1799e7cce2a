"""Numba kernels: arrays in, arrays out. Nothing here imports MDAnalysis or the other folders."""
