"""The grid surface area, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import GridSurfaceArea, Leaflets


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = joined("undulating", 20, folder)
        leaflets = Leaflets(u).run()
        codes = leaflets.results.leaflets[0]
        times = median_times(
            {
                "read": lambda: read(u),
                "given": lambda: GridSurfaceArea(u, leaflets=leaflets).run(),
                "codes": lambda: GridSurfaceArea(u, leaflets=codes).run(),
                "auto": lambda: GridSurfaceArea(u).run(),
            }
        )
        show("undulating: read loop, ms per frame", 1e3 * times["read"] / len(u.trajectory))
    show("undulating: grid, given Leaflets / read loop", times["given"] / times["read"], 1.5)
    show("undulating: grid, given codes / read loop", times["codes"] / times["read"], 1.5)
    show("undulating: grid, leaflets included / read loop", times["auto"] / times["read"])


if __name__ == "__main__":
    main()
