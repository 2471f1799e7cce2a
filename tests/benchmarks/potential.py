"""The electrostatic potential, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import ElectrostaticPotential


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = joined("aa-peptide", 40, folder)
        tasks = {"read": lambda: read(u), "potential": lambda: ElectrostaticPotential(u).run()}
        times = median_times(tasks, repeats=4)
    ratio = times["potential"] / times["read"]
    show("aa-peptide: ElectrostaticPotential / read loop", ratio, at_most=2)


if __name__ == "__main__":
    main()
