"""Libraries that are imported only to make a table or a plot, which a worker never does."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
else:

    class _Pandas:
        def __getattr__(self, name: str) -> Any:
            return getattr(import_module("pandas"), name)

    pd, Axes = _Pandas(), Any

__all__ = ["Axes", "pd"]
