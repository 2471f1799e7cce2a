"""``study``: from a file of conditions to each run's results, and to what they give together.

``file.py`` reads the file, ``runs.py`` finds the runs that it names, and ``state.py`` tells what each
still needs. ``work.py`` analyzes them, and ``record.py`` lists their results. ``command.py`` takes
these steps in turn.
"""
