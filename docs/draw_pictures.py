"""Draw the manual's pictures into ``docs/images``: ``python docs/draw_pictures.py [NAME ...]``.

Each module of ``drawing`` has ``PICTURES``: by a picture's name, the function that makes its figure.
One that raises ``FileNotFoundError``, as its input is not part of the project, is skipped.
"""

import io
import pkgutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from mdakit_membrane import MembraneWarning

FOLDER = Path(__file__).parent
_DPI, _COLORS = 100, 192


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, facecolor="white")
    image = Image.open(buffer).convert("RGB")
    image.quantize(_COLORS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(names: list[str]) -> None:
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", MembraneWarning)
    warnings.filterwarnings("ignore", "Reader has no dt information")
    pictures = {}
    for module in pkgutil.iter_modules([str(FOLDER / "drawing")], "drawing."):
        pictures |= getattr(import_module(module.name), "PICTURES", {})
    if unknown := set(names) - set(pictures):
        sys.exit(f"There is no picture {unknown.pop()}: choose among {', '.join(pictures)}.")
    for name in names or pictures:
        try:
            figure = pictures[name]()
        except FileNotFoundError as error:
            print(f"{name}.png is left as it is: {error}")
            continue
        save(figure, path := FOLDER / "images" / f"{name}.png")
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
