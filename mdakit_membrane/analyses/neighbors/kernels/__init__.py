"""The periodic Voronoi tessellation in three dimensions."""
