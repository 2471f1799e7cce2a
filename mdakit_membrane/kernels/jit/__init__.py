"""How kernels are compiled and cached. To write a kernel, ``decorators.py`` is all that you need.

- ``cache.py``: the folder of compiled kernels, and the files in it.
- ``locks.py``: keeps two processes from compiling the same kernel.
- ``internals/``: a cache that follows edits and loads quickly, by way of numba's private parts.
- ``fallback.py``: numba's own compiling and cache, for a numba in which those parts have moved.
"""
