"""The tables, plots, maps and files that any finished analysis has."""
