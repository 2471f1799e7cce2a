"""Connected domains of one phase: their sizes, boundaries and registration.

- ``analysis.py``: `PhaseDomains`.
- ``labeling.py``: one frame's domains, their boundaries, and the registration of the two leaflets.
"""
