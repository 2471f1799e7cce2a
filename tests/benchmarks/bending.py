"""The bending modulus, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import BendingModulus


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = joined("undulating", 20, folder)
        times = median_times({"read": lambda: read(u), "bending": lambda: BendingModulus(u).run()})
        show("undulating: BendingModulus / read loop", times["bending"] / times["read"], at_most=3)


if __name__ == "__main__":
    main()
