"""The input files: opening them, and their frames, times and units."""
