"""Tick labels for a logarithmic axis. Apart from ``charts``, which loads without matplotlib."""

from matplotlib.ticker import LogFormatter


class PlainLogFormatter(LogFormatter):
    """Labels the ticks that matplotlib would, as in 0.2 and 1000."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
