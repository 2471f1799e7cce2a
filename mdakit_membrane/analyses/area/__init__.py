"""Area per lipid, from the Voronoi cells of each leaflet."""
