"""Arrays as compact text for the page. ``web/data.js`` reads them."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_MOST_STEPS = 2**32 - 2


def encoded(values: ArrayLike, step: float = 1, as_differences: bool = False) -> dict[str, Any]:
    """Values become whole numbers of steps above the lowest, from 1; NaN becomes 0.

    Their bytes are grouped by significance, so that the high ones deflate to almost nothing.
    """
    flat = np.asarray(values, float).ravel()
    flat = np.diff(flat, prepend=0) if as_differences else flat
    known = np.isfinite(flat)
    low, high = (flat[known].min(), flat[known].max()) if known.any() else (0.0, 0.0)
    while (high - low) / step >= _MOST_STEPS:
        step *= 10
    base = float(np.rint(low / step)) - 1
    steps = np.where(known, np.rint(flat / step) - base, 0).astype("<u4")
    n_planes = max(1, (int(steps.max(initial=0)).bit_length() + 7) // 8)
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    planes = steps.view(np.uint8).reshape(-1, 4).T[:n_planes].tobytes()
    data = base64.b64encode(deflater.compress(planes) + deflater.flush()).decode()
    return {
        "deflated": data,
        "length": len(flat),
        "base": base,
        "step": step,
        "summed": as_differences,
    }


def precise(values: ArrayLike) -> dict[str, Any]:
    """To seven digits of the largest value."""
    flat = np.abs(np.asarray(values, float))
    largest = np.max(flat, where=np.isfinite(flat), initial=1e-30)
    return encoded(values, 10.0 ** (np.floor(np.log10(largest)) - 6))


def json_block(kind: str, value: Any) -> str:
    """No ``<`` is left in it, so no name from the user's files can end the element."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=_as_python)
    text = text.replace("<", "\\u003c")
    return f'<script type="application/json" data-kind="{kind}">{text}</script>\n'


def _as_python(value: np.ndarray | np.generic) -> Any:
    return value.tolist()
