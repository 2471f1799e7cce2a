"""The curvature of each leaflet's head surface, and which species prefers it."""
