"""The table and the plot of any output, chosen by its axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Axis
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.estimates import curves_table
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, with_error
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import Quantity, summary_table, with_unit

_MOST_LINES = 8
_LIPID_AXES = ("lipid", "all_lipids")


class View:
    """One output of a finished analysis.

    Its ``kind`` is ``number``, ``series``, ``profile``, ``bars``, ``image``, ``lipids`` for a value
    of each lipid in each frame, ``rows`` for what was appended, or else ``other``.
    """

    def __init__(self, analysis: Analysis, name: str) -> None:
        self._analysis, self.name, self.output = analysis, name, analysis.outputs[name]
        self.quantity = Quantity(self.output.column or name, self.output.label, self.output.unit)
        self.kind = self._kind()

    @property
    def values(self) -> np.ndarray:
        return np.asarray(self._analysis.results[self.name])

    @property
    def key(self) -> str:
        """Its name in a study: that of its column, unless another output has that too."""
        columns = [each.column or name for name, each in self._analysis.outputs.items()]
        return self.quantity.column if columns.count(self.quantity.column) == 1 else self.name

    @property
    def _is_error(self) -> bool:
        return self.name.endswith("_sem") and self.name[:-4] in self._analysis.results

    def _kind(self) -> str:
        axes = self.output.axes
        if axes == ("frame", "lipid") and self._analysis.has_lipid_views:
            return "lipids"
        if self.output.merge == "append":
            return "rows"
        shape = np.shape(self._analysis.results[self.name])  # which reads nothing from disk
        is_text = self.output.blank((0,)).dtype.kind in "UO"
        if len(axes) > 2 or len(shape) != len(axes) or is_text or 0 in shape:
            return "other"
        if not axes:
            return "number" if self.values.dtype.kind in "biuf" else "other"
        if self.output.has_frames:
            return "series" if len(axes) == 1 or self._names_lines(1) else "image"
        if len(axes) == 1:
            return "bars" if self.axis(0).has_names else "profile"
        return "profile" if self._names_lines(0) and not self.axis(1).has_names else "image"

    def _names_lines(self, place: int) -> bool:
        is_declared = self.output.axes[place] in self._analysis.axes
        return self.axis(place).has_names if is_declared else len(self.axis(place)) <= _MOST_LINES

    def axis(self, place: int) -> Axis:
        """With a label. One that is not declared counts from 0."""
        name = self.output.axes[place]
        if name == "frame":
            return self._analysis.time_axis
        axis = self._analysis.axes.get(
            name, Axis(np.arange(np.shape(self._analysis.results[self.name])[place]))
        )
        return Axis(axis.values, axis.unit, axis.label or name.replace("_", " ").capitalize())

    def lines(self) -> dict[str, np.ndarray]:
        """Of a series or a profile, by name."""
        values = self.values.astype(float)
        if values.ndim == 1:
            return {"all": values}
        if self.kind == "series":
            return dict(zip(map(str, self.axis(1).values), values.T, strict=True))
        return dict(zip(map(str, self.axis(0).values), values, strict=True))

    def means(self) -> dict[str, dict[str, Any]]:
        """The statistics of each line of a series, or of each number, whose error is ``NAME_sem``."""
        if self.kind == "series":
            return {name: series_statistics(values) for name, values in self.lines().items()}
        if self.kind not in ("number", "bars") or self._is_error:
            return {}
        names = ["all"] if self.kind == "number" else self.axis(0).values
        errors = self._analysis.results.get(f"{self.name}_sem", np.nan)
        return {
            str(name): {"mean": value, "sem": sem, "std": np.nan, "n_independent": np.nan}
            | {"reliable": self._analysis.results.get("reliable", np.isfinite(sem))}
            for name, value, sem in np.broadcast(names, self.values, errors)
        }

    def table(self) -> pd.DataFrame:
        """One row for each entry, with a column for each output that has the same axes."""
        analysis, values = self._analysis, self.values
        if self.kind == "rows":
            if values.ndim == 1:
                return pd.DataFrame(values if values.dtype.names else {self.name: values})
            names = self.axis(1).values if len(self.output.axes) == values.ndim == 2 else None
            return pd.DataFrame(
                values.reshape(len(values), np.prod(values.shape[1:])), columns=names
            )
        columns: dict[str, Any] = {}
        for place, index in enumerate(np.indices(values.shape).reshape(values.ndim, values.size)):
            name = self.output.axes[place]
            if name == "frame":
                columns |= {"frame": analysis.frames[index], "time": analysis.times[index]}
            else:
                columns[name] = self.axis(place).values[index]
            if name == "lipid":
                lipids = analysis.lipids
                columns |= {"resname": lipids.resnames[index], "resid": lipids.resids[index]}
        for name, output in analysis.outputs.items():
            if output.axes == self.output.axes and name in analysis.results:
                columns[output.column or name] = np.ravel(analysis.results[name])
        return pd.DataFrame(columns)

    def plot(self, ax: Axes | None = None) -> Axes:
        label = self.quantity.axis_label()
        if self.kind == "series":
            return charts.plot_series(ax, self._analysis.time_axis, self.lines(), label)
        if self.kind == "profile":
            x = self.axis(-1)
            return charts.plot_lines(ax, x.values, self.lines(), with_unit(x.label, x.unit), label)
        if self.kind == "image":
            return charts.plot_image(ax, self.axis(0), self.axis(1), self.values, label)
        if means := self.means():
            return charts.plot_bars(ax, {name: row["mean"] for name, row in means.items()}, label)
        raise MembraneError(
            f"{self.name} has the axes {self.output.axes}, which have no usual plot: "
            "draw it from results, or choose another output with focus()."
        )

    def present(self, page: Presentation, stem: str | None) -> None:
        title, label = self.quantity.label, self.quantity.axis_label()
        if means := self.means():
            table = summary_table({(name,): row for name, row in means.items()}, "group")
            table["reliable"] &= not self._analysis.about.is_distrusted
            if page.is_comparison:
                self._add_means(page, table)
            else:
                texts = with_error(table).to_frame("mean")
                page.add_table(page.name.capitalize(), pd.concat({label: texts}, names=["result"]))
        if self.kind == "series":
            page.add_chart(title, label, self.lines())
        elif self.kind == "profile":
            x = self.axis(-1)
            page.add_chart(title, label, self.lines(), x.values, x_label=with_unit(x.label, x.unit))
            if page.is_comparison:
                self._add_profile(page)
        elif self.kind == "image":
            page.pictures[title] = [[self.plot]]
        if self.kind in ("series", "profile", "image", "bars"):
            page.figures[stem or f"{page.name}_{self.name}"] = [[self.plot]]

    # For a study

    def _label_column(self, place: int) -> str:
        """Leaflets go by that name, as a study must match them between runs."""
        are_leaflets = {str(each) for each in self.axis(place).values} == {"upper", "lower"}
        return "leaflet" if are_leaflets else self.output.axes[place]

    def _is_by_lipid(self) -> bool:
        """A lipid of one run is not that of another."""
        return any(name in _LIPID_AXES for name in self.output.axes)

    def _basis(self) -> str:
        """A sum that was never divided grows with the run, unlike that of a longer one."""
        is_raw = self.output.merge == "sum" and self.values.any() and not (self.values % 1).any()
        return f"sums over {len(self._analysis.frames)} frames" if is_raw else ""

    def _add_means(self, page: Presentation, table: pd.DataFrame) -> None:
        label = self.quantity.axis_label()
        page.add_means(label, table, None)
        if not self._is_by_lipid():
            has_labels = self.output.axes not in ((), ("frame",))
            table = table.rename_axis(self._label_column(-1) if has_labels else None)
            is_first = not page.estimates
            page.add_estimate(self.key, label, table, is_headline=is_first, basis=self._basis())

    def _add_profile(self, page: Presentation) -> None:
        x, name, lines = self.axis(-1), self.output.axes[-1], self.lines()
        if self._is_error or self._is_by_lipid() or self.name == name:
            return
        errors = None
        if np.shape(sem := self._analysis.results.get(f"{self.name}_sem")) == self.values.shape:
            errors = dict(zip(lines, np.atleast_2d(sem), strict=True))
        column = self._label_column(0) if len(self.output.axes) == 2 else None
        page.add_profile(
            self.key, self.quantity.axis_label(), curves_table(column, name, x.values, lines, errors),
            name, with_unit(x.label, x.unit),
            is_binned=bool(x.unit) or np.asarray(x.values).dtype.kind == "f", basis=self._basis(),
        )  # fmt: skip
