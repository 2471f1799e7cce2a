"""Figures for a paper: their style, their layout at a true width, and tables of what they show."""
