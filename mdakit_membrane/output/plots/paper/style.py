"""``figure_style``: the width, the text and the units of figures for a paper."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.plots.finishing.units import SIZES, SPELLINGS

SMALLEST_TEXT = 7.0
"""In points."""
DPI = 400
_INCHES = {"cm": 1 / 2.54, "mm": 1 / 25.4, "in": 1.0, "pt": 1 / 72}
_NARROWEST, _WIDEST = 3, 120
"""In cm."""
_SETTINGS = {
    "font.size": 8, "axes.labelsize": 8, "axes.titlesize": 8, "figure.titlesize": 8,
    "figure.labelsize": 8, "xtick.labelsize": 7, "ytick.labelsize": 7, "legend.fontsize": 7,
    "legend.title_fontsize": 7, "lines.linewidth": 1.0, "lines.markersize": 4,
    "axes.linewidth": 0.6, "xtick.major.width": 0.6, "ytick.major.width": 0.6,
    "xtick.major.size": 2.5, "ytick.major.size": 2.5, "xtick.major.pad": 2, "ytick.major.pad": 2,
    "axes.labelpad": 3, "axes.titlepad": 4, "axes.formatter.use_mathtext": False,
    "pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none", "text.usetex": False,
    "savefig.bbox": "standard", "savefig.dpi": DPI, "figure.autolayout": True,
    "agg.path.chunksize": 1000,
}  # fmt: skip


class Style(NamedTuple):
    width: float | None
    """In inches."""
    units: dict[str, str]
    fits_plots: bool = True
    """If not, whoever makes the figure lays it out once all its panels are drawn."""

    @classmethod
    def of(cls, width: str | None, length: str | None, time: str | None) -> "Style":
        given = {"length": length, "time": time}
        units = {kind: _symbol(kind, unit) for kind, unit in given.items() if unit is not None}
        return cls(None if width is None else _inches(width), units)

    def settings(self) -> Any:
        """For matplotlib's ``rc_context``."""
        if self.width is None:
            return _SETTINGS
        return _SETTINGS | {"figure.figsize": (self.width, panel_height(self.width))}


_CURRENT: ContextVar[Style | None] = ContextVar("style", default=None)


def current_style() -> Style | None:
    return _CURRENT.get()


def panel_height(width: float) -> float:
    """Of a chart without its legend, in inches."""
    return max(0.66 * width, 1.7)


def _inches(width: object) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(cm|mm|in|pt)\s*", str(width).lower())
    if not found:
        raise MembraneError(
            f"The width {width!r} is not a length with its unit: write it like 8.5cm, 178mm or 7in."
        )
    inches = float(found[1]) * _INCHES[found[2]]
    if not _NARROWEST <= round(2.54 * inches, 6) <= _WIDEST:
        raise MembraneError(
            f"The width {width} does not suit a figure: use {_NARROWEST}cm to {_WIDEST}cm."
        )
    return inches


def _symbol(kind: str, unit: object) -> str:
    symbol = SPELLINGS.get(str(unit), SPELLINGS.get(str(unit).lower(), str(unit)))
    if symbol not in SIZES[kind]:
        known = "nm or A (Å)" if kind == "length" else "ps, ns or us (µs)"
        raise MembraneError(f"{unit!r} is no unit of {kind} for a figure: use {known}.")
    return symbol


@contextmanager
def in_style(style: Style) -> Iterator[None]:
    from matplotlib import rcParams

    # Unlike rc_context, this keeps what pyplot settles meanwhile, such as the interactive mode.
    settings = style.settings()
    before: Any = {name: rcParams[name] for name in settings}
    token = _CURRENT.set(style)
    try:
        rcParams.update(settings)
        yield
    finally:
        rcParams.update(before)
        _CURRENT.reset(token)


def figure_style(
    width: str | None = None, length: str | None = None, time: str | None = None
) -> AbstractContextManager[None]:
    """Within this context, plots are drawn for a paper, with editable text of at least 7 pt.

    The plotted numbers themselves are converted, on axes, color bars, legends and titles. An Axes
    that has a unit already keeps it. What is not given stays as it is outside the context.

    Parameters
    ----------
    width : str, optional
        Of new figures, also once they are saved, such as ``"8.5cm"``, ``"178mm"`` or ``"7in"``.
    length : {"nm", "Å"}, optional
        Also for areas, densities and other derived units. ``"A"`` stands for Å.
    time : {"ps", "ns", "µs"}, optional
        Also for rates and diffusion coefficients. ``"us"`` stands for µs.

    Examples
    --------
    >>> with figure_style(width="8.5cm", length="nm", time="ns"):
    ...     apl.plot(label="with cholesterol").figure.savefig("area.pdf")
    """
    style, outer = Style.of(width, length, time), current_style()
    if outer:
        style = Style(style.width or outer.width, outer.units | style.units)
    return in_style(style)
