"""The Voronoi tessellation of a leaflet, flat or curved."""
