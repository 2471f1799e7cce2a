"""Order parameters against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import OrderParameters


def against_reading(name, copies, folder):
    u = joined(name, copies, folder)
    times = median_times({"read": lambda: read(u), "order": lambda: OrderParameters(u).run()})
    show(f"{name}: OrderParameters / read loop", times["order"] / times["read"], at_most=2.5)


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_reading("undulating", 20, folder)
        against_reading("order-aa", 50, folder)


if __name__ == "__main__":
    main()
