"""How protein groups are told apart on a map: by color and, if there are many, by a mark."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mdakit_membrane.errors import MembraneError, nearest_hint
from mdakit_membrane.output.presentation import listed

ColorChoice = Mapping[str, Any] | str | None
"""Colors by group, in which ``"protein"`` stands for all other groups, or one color for all."""
PALETTE = ("#4d4d4d", "#d7102d", "#ffc4c4", "#8a5429", "#f531e0", "#a3a3a3", "#c9adff", "#7a0c2e")
"""Greys, reds and browns, which neither the lipids' color scale nor their first seven species have."""
OUTLINE = "#111111"
_ALL = "protein"
_MOST_IN_LEGEND = 12
_LONGEST_MARK, _LONGEST_LABEL = 3, 21


class GroupStyle(NamedTuple):
    name: str
    color: str
    mark: str
    """What is written on it. Empty while there are few enough groups for a color each."""

    @property
    def label(self) -> str:
        is_in_name = self.name.split()[-1:] == [self.mark]
        return self.name if is_in_name or not self.mark else f"{self.mark}: {self.name}"


def checked(choice: ColorChoice, names: Sequence[str]) -> dict[str, str]:
    """The chosen colors as ``#rrggbb``, by group."""
    if choice is None:
        return {}
    given = dict(choice) if isinstance(choice, Mapping) else {_ALL: choice}
    for name in given:
        if name != _ALL and name not in names:
            known = listed([repr(each) for each in names])
            fix = f"use {known}" if names else "the analysis has no protein"
            raise MembraneError(
                f"There is no protein group {name!r} to color: {fix}.{nearest_hint(name, names)}"
            )
    colors = {name: as_hex(color) for name, color in given.items()}
    if _ALL in colors and _ALL not in names:
        return dict.fromkeys(names, colors.pop(_ALL)) | colors
    return colors


def as_hex(color: Any) -> str:
    from matplotlib.colors import is_color_like, to_hex

    if not is_color_like(color):
        raise MembraneError(
            f"{color!r} is no color: give a name like 'crimson', or a code like '#dc143c'."
        )
    return to_hex(color)


def styles(names: Sequence[str], choice: ColorChoice = None) -> list[GroupStyle]:
    """One for each group. A group keeps its own in every frame and leaflet."""
    chosen = checked(choice, names)
    return [
        GroupStyle(name, chosen.get(name, PALETTE[index % len(PALETTE)]), mark)
        for index, (name, mark) in enumerate(zip(names, _marks(names), strict=True))
    ]


def _marks(names: Sequence[str]) -> list[str]:
    """The last word of each name, as in "protein 12", if that is enough. Or else its number."""
    if len(names) <= len(PALETTE):
        return [""] * len(names)
    words = [name.rpartition(" ")[2] for name in names]
    if len(set(words)) == len(words) and all(0 < len(word) <= _LONGEST_MARK for word in words):
        return words
    return [str(number) for number in range(1, len(names) + 1)]


def legend_entries(groups: Sequence[GroupStyle]) -> list[tuple[str, str]]:
    """Labels and colors. A long list would crowd out the map, on which the marks name the groups."""
    if len(groups) > _MOST_IN_LEGEND:
        return [(f"{len(groups)} protein groups", "none")]
    return [(_shortened(group.label), group.color) for group in groups]


def _shortened(label: str) -> str:
    """A group may be named by its whole selection."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"


def most_entries(n_groups: int) -> int:
    """The most entries that the groups can have in a legend, in any frame."""
    return min(n_groups, _MOST_IN_LEGEND)
