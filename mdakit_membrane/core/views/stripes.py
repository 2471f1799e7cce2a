"""A per-lipid analysis in stripes along an axis of the box: the sums, the table and its plot."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np

from mdakit_membrane.errors import MembraneError, check_choice, check_length
from mdakit_membrane.geometry.surfaces.flat import FlatSurface
from mdakit_membrane.geometry.surfaces.leaflet import Leaflet
from mdakit_membrane.geometry.surfaces.plain_shapes import over_face
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.statistics.groups import BY_BOTH, By, checked_by
from mdakit_membrane.output.statistics.time_series import error_of_mean

from . import cell_cache, lipid_maps
from .lipid_values import LipidValues

_NARROWEST = 1.0
_WIDEST_GAP = 40.0
"""In Å. A membrane that fills its box has no empty band as wide as this and a third of the box."""
_COLUMNS = ("count", "count_sem", "share", "share_sem", "mean", "sem", "n_independent", "reliable")
ERRORS = {"share": "share_sem", "count": "count_sem", "mean": "sem"}
"""The column that holds the error of each that can be drawn."""


class _StripeAxis:
    """Places along one cell vector, as fractions of it, in one frame after another."""

    def __init__(self, axis: str) -> None:
        check_choice("axis", axis, ("x", "y", "z"))
        self._axis = axis
        self._level: float | None = None
        self._normal: int | None = None
        self.lengths: list[float] = []
        """Of the cell in each frame, at right angles to the stripes."""

    def fractions(self, leaflets: list[Leaflet]) -> list[np.ndarray]:
        """From 0 to 1, for the key atoms of each leaflet of one membrane."""
        column = self._column(leaflets[0])
        surfaces = self._followed(leaflets)
        inverse = np.linalg.inv(surfaces[0].plane.cell[:2, :2])[:, column]
        self.lengths.append(float(1 / np.linalg.norm(inverse)))
        found = [each.points[:, :2] @ inverse % 1 for each in surfaces]
        ordered = np.sort(np.concatenate(found))
        if np.diff(ordered, append=ordered[0] + 1).max() > max(
            1 / 3, _WIDEST_GAP / self.lengths[-1]
        ):
            raise MembraneError(
                "The membrane does not fill its box, so stripes of the box mean nothing: mend what "
                "the run's warning on the box names, such as a rotational fit."
            )
        return [own[: len(each.sites)] for own, each in zip(found, leaflets, strict=True)]

    def _column(self, leaflet: Leaflet) -> int:
        """Which of the two cell vectors in the membrane's plane is meant."""
        normal, wanted = leaflet.shape.axis, "xyz".index(self._axis)
        if normal is None:
            raise MembraneError(
                f"The membrane is {leaflet.shape.describe()}, and stripes need one that spans a "
                "face of the box: draw single frames with plot_map()."
            )
        if self._normal not in (None, normal):
            raise MembraneError(
                "The membrane changes its direction during the run, so it has no fixed stripes: "
                "analyze the frames after that."
            )
        if normal == wanted:
            others = " or ".join(repr(each) for each in "xyz" if each != self._axis)
            raise MembraneError(
                f"The membrane is normal to {self._axis}, so it has no stripes along it: use {others}."
            )
        self._normal = normal
        return (wanted - normal) % 3 - 1

    def _followed(self, leaflets: list[Leaflet]) -> list[FlatSurface]:
        """The same periodic image in every frame. In a triclinic box the others lie to one side."""
        surfaces: list[Any] = [each.surface for each in leaflets]
        if not isinstance(surfaces[0], FlatSurface):
            first, *rest = (over_face(each, self._normal or 0) for each in surfaces)
            surfaces = [first, *(each.backing(first) for each in rest)]
        period = surfaces[0].plane.period[2]
        level = float(np.mean([each.level for each in surfaces])) / period
        steps = -np.floor(level) if self._level is None else round(self._level - level)
        self._level = level + steps
        return [each.near(each.level + steps * period) for each in surfaces]


def _has_numbers(analyzed: LipidValues) -> bool:
    """Whether its tables are of a value for each lipid that has a mean, as a label has not."""
    is_of_means = analyzed.is_by_lipid and analyzed.analysis._series_statistic is None
    return is_of_means and not lipid_maps.has_labels(analyzed, 0)


def _frame_sums(
    analyzed: LipidValues,
    row: int,
    values: Any,
    leaflets: list[Leaflet],
    places: np.ndarray,
    n_stripes: int,
) -> np.ndarray:
    """One frame of what `stripe_table` takes. A lipid is shared equally among its key atoms."""
    names, species = analyzed.all_lipids.distinct_names
    owners = np.concatenate([each.owners for each in leaflets])
    columns = np.concatenate([np.full(len(each.owners), each.column) for each in leaflets])
    shape = (len(names), 2, n_stripes)
    in_stripe = np.minimum((places * n_stripes).astype(int), n_stripes - 1)
    bins = np.ravel_multi_index((species[owners], columns, in_stripe), shape)
    is_kept = np.isfinite(lipid_maps.for_all_lipids(analyzed, row, 0.0))[owners]
    own = lipid_maps.for_all_lipids(analyzed, row, values)[owners]
    is_known, parts = np.isfinite(own), 1 / np.bincount(owners)[owners]
    weights = (1, is_kept, is_known, np.where(is_known, own, 0))
    sums = [np.bincount(bins, parts * each, len(names) * 2 * n_stripes) for each in weights]
    return np.reshape(sums, (len(weights), *shape))


def table(
    analyzed: LipidValues, axis: str, width: float, by: By, membrane: int, max_frames: int
) -> pd.DataFrame:
    stripe_axis, names = _StripeAxis(axis), grouping(by)
    if check_length("width", width) < _NARROWEST:
        raise MembraneError(f"width={width!r} is far less than a lipid's: give it in Å, like 10.")
    rows = lipid_maps.drawable_rows(analyzed, max_frames)
    scenes = cell_cache.leaflets_at(lipid_maps.maps_of(analyzed), analyzed.frames[rows], keep=False)
    numbers: Iterable[Any] = np.full(len(rows), np.nan)
    if _has_numbers(analyzed):
        numbers = lipid_maps.numbers_in(analyzed, rows)
    sums = []
    for scene, row, values in zip(scenes, rows, numbers, strict=True):
        if leaflets := [each for each in scene if each.membrane == membrane]:
            places = np.concatenate(stripe_axis.fractions(leaflets))
            n_stripes = max(1, round(stripe_axis.lengths[0] / width))
            sums.append(_frame_sums(analyzed, row, values, leaflets, places, n_stripes))
    if not sums:
        raise lipid_maps.no_such_leaflet(1, membrane, "any frame")
    species = analyzed.all_lipids.distinct_names[0]
    return stripe_table(np.array(sums), float(np.mean(stripe_axis.lengths)), species, names)


def plot(
    analyzed: LipidValues, ax: Axes | None, axis: str, value: str, by: By, **options: Any
) -> Axes:
    labels = {"share": "Share of the stripe's lipids (%)", "count": "Lipids in the stripe"}
    if _has_numbers(analyzed):
        labels["mean"] = analyzed.quantity.axis_label()
    check_choice("value", value, list(labels))
    found = table(analyzed, axis, by=by, **options)
    return plot_stripes(ax, found, grouping(by), value, f"{axis} (Å)", labels[value])


def grouping(by: By) -> list[str]:
    """Each name once, as it becomes a column."""
    return list(dict.fromkeys(checked_by(by)))


def stripe_table(
    sums: np.ndarray, length: float, species: Sequence[str], by: list[str]
) -> pd.DataFrame:
    """A row for each stripe of each group that has any lipid.

    ``sums`` is (frames, 4, species, 2 leaflets, stripes). It counts all lipids, those that are
    reported, and those of them with a value, and then holds the sum of their values.
    """
    everyone = sums[:, 0].sum(axis=1, keepdims=True)
    labels = {"species": species, "leaflet": ("upper", "lower")}
    n_stripes, rows = sums.shape[-1], []
    for places in product(*(range(len(labels[name])) for name in by)):
        chosen = dict(zip(by, places, strict=True))
        kinds, sides = ([chosen[name]] if name in by else slice(None) for name in BY_BOTH)
        own = sums[:, 1:, kinds][:, :, :, sides].sum(axis=(2, 3))
        totals = everyone[:, :, sides].sum(axis=(1, 2))
        key = [labels[name][place] for name, place in chosen.items()]
        for stripe in range(n_stripes) if own[:, 0].any() else ():
            middle = (stripe + 0.5) * length / n_stripes
            rows.append([middle, *key, *_statistics(totals[:, stripe], *own[:, :, stripe].T)])
    return pd.DataFrame(rows, columns=["position", *by, *_COLUMNS])


def _statistics(
    totals: np.ndarray, counts: np.ndarray, n_known: np.ndarray, values: np.ndarray
) -> list[Any]:
    """The ``_COLUMNS``, from the series of one stripe. A series that never changes proves nothing."""
    ratios = [_ratio(counts, np.ones(len(counts))), _ratio(counts, totals), _ratio(values, n_known)]
    varying = [each for each in ratios if each["sem"] > 0]
    return [
        *(each[name] for each in ratios for name in ("mean", "sem")),
        min((each["n_independent"] for each in varying), default=np.nan),
        bool(varying) and all(each["reliable"] for each in varying),
    ]


def _ratio(amounts: np.ndarray, bases: np.ndarray) -> dict[str, Any]:
    """The ratio of the sums of two series. Its error is that of the mean of its linear part."""
    is_seen = bases > 0
    if not is_seen.any():
        return {"mean": np.nan, "sem": np.nan}
    mean = amounts.sum() / bases.sum()
    deviations = (amounts - mean * bases)[is_seen] / bases[is_seen].mean()
    deviations[np.abs(deviations) < 1e-12 * abs(mean)] = 0  # rounding
    return {"mean": mean} | error_of_mean(deviations)


def plot_stripes(
    ax: Axes | None, table: pd.DataFrame, by: list[str], value: str, x_label: str, label: str
) -> Axes:
    """A line for each group, in a band of one standard error. Shares are drawn in percent."""
    ax, factor = charts.axes_or_new(ax), 100 if value == "share" else 1
    groups = (
        {" ".join(key): rows for key, rows in table.groupby(by, sort=False)}
        if by
        else {"all": table}
    )
    for name, style in charts.line_styles(groups).items():
        position = groups[name]["position"].to_numpy(float)
        mean, sem = factor * groups[name][[value, ERRORS[value]]].to_numpy(float).T
        ax.plot(position, mean, marker="o", markersize=3, **style)
        ax.fill_between(position, mean - sem, mean + sem, color=style["color"], alpha=0.2, lw=0)
    ax.set(xlabel=x_label, ylabel=label)
    if value != "mean":
        ax.set_ylim(bottom=0)
    if by:
        charts.add_legend(ax)
    return ax
