"""Quicker stand-ins for parts of matplotlib, for the figures that the command writes.

All that leans on matplotlib's internals is here. If any of it fails, ``figures.as_png`` has plain
matplotlib draw the figure, so other modules import from here only for a figure that ``is_drawn_once``.
"""
