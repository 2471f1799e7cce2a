"""Hydration and bound ions, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import Hydration


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = joined("aa-peptide", 20, folder)
        times = median_times({"read": lambda: read(u), "ours": lambda: Hydration(u).run()}, 7)
        show("aa-peptide: Hydration / read loop", times["ours"] / times["read"], at_most=3)


if __name__ == "__main__":
    main()
