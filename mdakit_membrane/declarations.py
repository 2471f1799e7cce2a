"""How an analysis says what it gives. Merging, saving, tables, plots and the report follow from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice


@dataclass(frozen=True)
class Output:
    """One entry of ``results``. One whose name starts with ``_`` ends up in ``internal``.

    Parameters
    ----------
    axes
        The name of each axis: ``"frame"`` (always first), ``"lipid"``, or one of ``self.axes``.
    unit
        Such as ``"Å^2"`` or ``"deg"``, and ``""`` for a pure number.
    label
        What it is, for titles and legends.
    merge
        How the parts of a run are joined if there is no frame axis: ``"sum"`` adds them, and
        ``"append"`` gathers rows. With neither, the output is set in ``_conclude``.
    dtype
        By default float, and for gathered rows their own. If it is left out, the command may store
        a value for each frame and lipid in single precision.
    fill
        What a frame holds in which nothing was recorded. By default NaN, or 0 if it is no float.
    column
        Its name in tables, if that is another.
    categories
        The result that lists the names for which the values stand. -1 stands for none. Its own
        name says that the values are labels with no names, as the numbers of domains are.
    shown
        Whether the report and ``compare`` show it by themselves.
    keep
        If False, it is there for ``_conclude`` alone, and is then dropped.
    """

    axes: tuple[str, ...]
    unit: str
    label: str
    merge: str | Callable[[list], Any] | None = None
    _: KW_ONLY
    dtype: Any = None
    fill: Any = None
    column: str = ""
    categories: str = ""
    shown: bool = True
    keep: bool = True

    def __post_init__(self) -> None:
        axes = (self.axes,) if isinstance(self.axes, str) else tuple(self.axes)
        object.__setattr__(self, "axes", axes)
        texts = (*axes, self.unit, self.label, self.column, self.categories)
        if not all(isinstance(text, str) for text in texts) or "frame" in axes[1:]:
            raise MembraneError(
                f"The output {self.label!r} is not well declared: give its axes with 'frame' first, "
                "its unit and its label, as in Output(('frame', 'lipid'), 'Å', 'Height')."
            )
        if self.merge is not None and not callable(self.merge):
            check_choice("merge", self.merge, ("sum", "append"))
        if self.merge and self.has_frames:
            raise MembraneError(
                f"The output {self.label!r} has a frame axis, along which its parts are joined: "
                "leave out merge=."
            )

    @cached_property
    def has_frames(self) -> bool:
        return self.axes[:1] == ("frame",)

    @cached_property
    def is_recorded(self) -> bool:
        """Whether it comes from the frames, and not from ``_conclude``."""
        return self.has_frames or self.merge is not None

    def blank(self, shape: tuple[int, ...], dtype: Any = None) -> np.ndarray:
        """Its array before anything is recorded."""
        dtype = np.dtype(dtype or self.dtype or float)
        if dtype == np.dtype(str):  # text of any length
            return np.full(shape, self.fill or "", object)
        if self.fill is not None:
            return np.full(shape, self.fill, dtype)
        if self.has_frames and dtype.kind in "fc":
            return np.full(shape, np.nan, dtype)
        return np.zeros(shape, dtype)


def may_be_single(output: Output) -> bool:
    """Whether the command may store it in single precision."""
    return output.dtype is None and output.axes[:2] in (("frame", "lipid"), ("frame", "all_lipids"))


@dataclass(frozen=True, eq=False)
class Axis:
    """The places along an axis of the outputs.

    Parameters
    ----------
    values
        Numbers, such as the centers of bins, or names.
    unit, label
        For plots. The label is by default the axis's name.
    """

    values: Any
    unit: str = ""
    label: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values))
        if self.values.ndim != 1:
            raise MembraneError(
                "An Axis takes one value for each place: give a list or a 1D array."
            )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_names(self) -> bool:
        return self.values.dtype.kind in "UO"
