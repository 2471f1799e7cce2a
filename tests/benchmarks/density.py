"""Planar density profiles, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import DensityProfile


def against_reading(name, copies, kind, folder):
    u = joined(name, copies, folder)
    times = median_times(
        {
            "read": lambda: read(u),
            "density": lambda: DensityProfile(u, kind=kind, geometry="planar").run(),
        }
    )
    show(f"{name}: DensityProfile / read loop", times["density"] / times["read"], at_most=2.5)


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_reading("undulating", 20, "number", folder)
        against_reading("order-aa", 40, "electron", folder)


if __name__ == "__main__":
    main()
