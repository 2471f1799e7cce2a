"""Pixels as a PNG file.

Pillow tries every filter on every row, which takes as long as drawing the figure does. In plots the
difference from the row above serves as well.
"""

import struct
import zlib

import numpy as np
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RGB, _ROW_ABOVE = 2, 2
_INCHES_PER_METER = 39.3701


def encoded(rgba: np.ndarray, dpi: float) -> bytes:
    """From opaque (height, width, 4) bytes, with the top row first."""
    height, width = rgba.shape[:2]
    rows = np.frombuffer(Image.fromarray(rgba).tobytes("raw", "RGB"), np.uint8).reshape(height, -1)
    filtered = np.empty((height, 1 + 3 * width), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _ROW_ABOVE, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    per_meter = round(dpi * _INCHES_PER_METER)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", width, height, 8, _RGB, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_meter, per_meter, 1),
        b"IDAT" + zlib.compress(filtered.data, 1),
        b"IEND",
    ]
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
