"""Quicker stand-ins for parts of matplotlib, for the figures that the command writes."""
