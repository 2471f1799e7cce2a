"""Each leaflet as a surface, flat or curved, with its Voronoi cells."""
