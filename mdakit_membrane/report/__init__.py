"""The interactive page: its data here, and its HTML, CSS and JS in ``web``."""
