"""Means and their errors, over time and by group of lipids."""
