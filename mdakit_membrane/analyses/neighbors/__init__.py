"""Each lipid's neighbors, from Voronoi cells in three dimensions or within the leaflet."""
