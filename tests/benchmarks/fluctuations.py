"""Flip-flop and area compressibility, against reading the file."""

import tempfile

from timing import evenly_timed, median_times, read, show

import mdakit_membrane as mm


def main():
    with tempfile.TemporaryDirectory() as folder:
        u = evenly_timed("undulating", 20, folder)
        tasks = {
            "FlipFlop": lambda: mm.FlipFlop(u).run(),
            "AreaCompressibility": lambda: mm.AreaCompressibility(u, temperature=310).run(),
        }
        times = median_times(tasks | {"read": lambda: read(u)})
        for name in tasks:
            show(f"undulating: {name} / read loop", times[name] / times["read"], at_most=3)


if __name__ == "__main__":
    main()
