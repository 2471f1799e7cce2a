"""The curvature at each lipid, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import SurfaceCurvature


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = joined("undulating", 20, folder)
        times = median_times(
            {"read": lambda: read(u), "curvature": lambda: SurfaceCurvature(u).run()}
        )
    ratio = times["curvature"] / times["read"]
    show("undulating: SurfaceCurvature / read loop", ratio, at_most=5)


if __name__ == "__main__":
    main()
