"""The water and the ions in the first shell of each lipid.

- ``analysis.py``: `Hydration`.
- ``polar_sites.py``: the oxygens or polar beads around which it counts.
- ``cutoffs.py``: the radius of the first shell, for each model and ion.
- ``first_shell.py``: the search for pairs, and their counts.
- ``methods_text.py``: the sentences for a paper.
"""
