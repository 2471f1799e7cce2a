"""The tilt, against reading the file."""

import tempfile

from timing import joined, median_times, read, show

from mdakit_membrane import LipidTilt


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, copies in (("undulating", 20), ("order-aa", 20)):
            u = joined(name, copies, folder)
            times = median_times(
                {"read": lambda u=u: read(u), "tilt": lambda u=u: LipidTilt(u).run()}
            )
            show(f"{name}: LipidTilt / read loop", times["tilt"] / times["read"], at_most=2)


if __name__ == "__main__":
    main()
