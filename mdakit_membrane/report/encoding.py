"""Arrays as compact text for the page. ``web/data.js`` reads them."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MOST_STEPS = 2**32 - 2
_SAMPLE = 4096


def encoded(values: ArrayLike, step: float = 1, as_differences: bool = False) -> dict[str, Any]:
    """Values become whole numbers of steps above the lowest, from 1; NaN becomes 0.

    Their bytes are grouped by significance, so that the high ones deflate to almost nothing.
    """
    flat = np.asarray(values, float).ravel()
    flat = np.diff(flat, prepend=0) if as_differences else flat
    if np.isinf(flat).any():
        flat = np.where(np.isinf(flat), np.nan, flat)
    ends = [extreme.reduce(flat, initial=np.nan) for extreme in (np.fmin, np.fmax)]
    low, high = np.nan_to_num(ends)
    while (high - low) / step >= _MOST_STEPS:
        step *= 10
    base = float(np.rint(low / step)) - 1
    steps = flat / step
    np.rint(steps, out=steps)
    steps -= base
    whole = np.fmax(steps, 0, out=steps).astype("<u4")
    n_planes = max(1, (int(whole.max(initial=0)).bit_length() + 7) // 8)
    planes = np.ascontiguousarray(whole.view(np.uint8).reshape(-1, 4).T[:n_planes])
    data = base64.b64encode(_deflated(planes)).decode()
    return {
        "deflated": data,
        "length": len(flat),
        "base": base,
        "step": step,
        "summed": as_differences,
    }


def _deflated(planes: np.ndarray) -> bytes:
    """A raw deflate stream. The last digits are noise, which is copied without trying to pack it."""
    pieces = []
    for number, plane in enumerate(planes, 1):
        sample = plane[:: 1 + len(plane) // _SAMPLE]
        is_noise = len(sample) > _SAMPLE // 2 and np.bincount(sample).max() < len(sample) / 80
        deflater = zlib.compressobj(0 if is_noise else 1, wbits=-15, strategy=zlib.Z_RLE)
        ending = zlib.Z_FINISH if number == len(planes) else zlib.Z_FULL_FLUSH
        pieces += [deflater.compress(plane.data), deflater.flush(ending)]
    return b"".join(pieces)


def precise(values: ArrayLike) -> dict[str, Any]:
    """Values encoded to seven digits of the largest."""
    flat = np.abs(np.asarray(values, float))
    largest = np.max(flat, where=np.isfinite(flat), initial=1e-30)
    return encoded(values, 10.0 ** (np.floor(np.log10(largest)) - 6))


def json_block(kind: str, value: Any) -> str:
    """A script element of JSON. ``<`` is escaped, so no name from the user's files can end it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=_as_python)
    text = text.replace("<", "\\u003c")
    return f'<script type="application/json" data-kind="{kind}">{text}</script>\n'


def _as_python(value: np.ndarray | np.generic) -> Any:
    return value.tolist()
