"""All use of numba's private parts. ``dispatcher.py`` is the way in, and checks that they work.

If they do not, ``jit/fallback.py`` takes over.
"""
