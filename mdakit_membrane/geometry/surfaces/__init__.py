"""Each leaflet as a surface, flat or curved, with its Voronoi cells.

- ``leaflet.py``: `Leaflet`, with each lipid's area and neighbors.
- ``flat.py``, ``curved.py``: the two kinds of surface, which have the same methods.
- ``thickness.py``: the distance to the opposite leaflet.
- ``pores.py``: the cells that reach into a pore or over an edge.
- ``rotation_fitted.py``, ``outline.py``: patches whose periodic images a fit has spoiled.
- ``plain_shapes.py``, ``for_drawing.py``: heights over a sphere or cylinder, and flat maps.
- ``protein_frame.py``, ``anchors.py``: maps that follow a protein.
- ``saved_cells.py``: the tables from which a results file draws its maps.
"""
