"""Analyses of lipid membrane simulations, for MDAnalysis."""

import lazy_loader

__version__ = "0.3.0"

# The names are those of __init__.pyi. They load on first use, so that the command's help need not
# wait for MDAnalysis and numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
