"""What a journal would check in a figure's file."""

import re

from PIL import Image


def width_in_cm(path):
    if path.suffix == ".png":
        with Image.open(path) as picture:
            assert picture.info["dpi"][0] >= 300
            return 2.54 * picture.width / picture.info["dpi"][0]
    pattern = rb"/MediaBox \[ 0 0 ([\d.]+)" if path.suffix == ".pdf" else rb'width="([\d.]+)pt"'
    return 2.54 * float(re.search(pattern, path.read_bytes())[1]) / 72


def font_sizes_in_svg(path):
    """In points. There are none if the letters are outlines."""
    sizes = re.findall(r"font(?:-size)?:[^;\"]*?([\d.]+)px", path.read_text("utf-8"))
    return [float(size) for size in sizes]
