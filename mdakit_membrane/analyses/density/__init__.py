"""Density profiles along the normal, and the form factor and thicknesses that follow."""
