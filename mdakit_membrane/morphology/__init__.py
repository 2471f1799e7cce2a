"""The shape of an aggregate in one frame: its image, functionals, topology and surface."""
