"""Diffusion against reading the file, and how the MSD's time grows with the frames."""

import tempfile

from timing import evenly_timed, median_times, read, show

from mdakit_membrane import LateralDiffusion


def main():
    with tempfile.TemporaryDirectory() as folder:
        short, long = (evenly_timed("undulating", copies, folder) for copies in (20, 160))
        times = median_times(
            {"read": lambda: read(short), "short": lambda: LateralDiffusion(short).run()}
        )
        show("undulating: LateralDiffusion / read loop", times["short"] / times["read"], at_most=3)
        times = median_times(
            {
                "short": lambda: LateralDiffusion(short).run(),
                "long": lambda: LateralDiffusion(long).run(),
            },
            repeats=3,
        )
        show(
            "1760 frames / 220 frames (F log F: 11.1)", times["long"] / times["short"], at_most=11.1
        )


if __name__ == "__main__":
    main()
