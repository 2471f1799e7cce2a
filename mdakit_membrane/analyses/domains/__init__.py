"""Connected domains of one phase: their sizes, boundaries and registration.

- ``analysis.py``: `PhaseDomains`.
- ``labeling.py``: one frame's domains, and the registration of the two leaflets.
- ``kernels.py``: the connected components, boundary lengths and facing areas.
"""
