"""The figures that ``draw_pictures.py`` saves."""
