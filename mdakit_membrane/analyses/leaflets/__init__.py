"""Which leaflet of which membrane each lipid is in, and the size of vesicles.

- ``analysis.py``: `Leaflets`. The assignment itself is shared, in ``geometry/leaflets``.
- ``vesicles.py``: the radius and the asphericity in one frame.
"""
