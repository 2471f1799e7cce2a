"""Permeation of all water and ions, against reading the file."""

import tempfile

from timing import evenly_timed, median_times, read, show

from mdakit_membrane import Permeation


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = evenly_timed("aa-peptide", 40, folder)
        tasks = {"read": lambda: read(u), "permeation": lambda: Permeation(u).run()}
        times = median_times(tasks, repeats=5)
        show("aa-peptide: Permeation / read loop", times["permeation"] / times["read"], at_most=2)


if __name__ == "__main__":
    main()
