"""Coarse-grained lipids."""
