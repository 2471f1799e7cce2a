"""Which leaflet of which membrane each lipid is in.

- ``finder.py``: `LeafletFinder`, the automatic search. ``given.py``: leaflets from the user.
- ``assignment.py``: the result for one frame.
- ``ends.py``: the heads and chains that the search looks at.
- ``bilayers.py``, ``kernels/``: the usual search, for bilayers of any shape.
- ``monolayers.py``, ``trilayer.py``, ``dry_stack.py``: flat membranes that it misses.
  They share ``box_faces.py``.
- ``heads_only.py``, ``rotation_fitted.py``: files without tails, and rotationally fitted ones.
"""
