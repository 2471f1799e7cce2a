"""A vesicle's leaflets on pages and figures. Tables and files keep "upper" and "lower"."""

import re

_OF_CLOSED = {"upper": "outer", "lower": "inner", "Upper": "Outer", "Lower": "Inner"}
_SIDE = re.compile(r"\b([Uu]pper|[Ll]ower)\b(?! (bound|limit|than))")


def outer_and_inner(label: str) -> str:
    """A label such as "DPPC upper", for a membrane that is closed."""
    return _SIDE.sub(lambda side: _OF_CLOSED[side[1]], label)
