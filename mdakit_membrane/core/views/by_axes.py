"""The table and the plot of any output, chosen by its axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Axis
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.presentation import Presentation, digits_for, with_error
from mdakit_membrane.output.statistics.time_series import series_statistics
from mdakit_membrane.output.tables import Quantity, summary_table, with_unit

_MOST_LINES = 8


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
        is_error = self.name.endswith("_sem") and self.name[:-4] in self._analysis.results
        if self.kind not in ("number", "bars") or is_error:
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
            page.add_means(label, table)
            texts = with_error(table, digits_for(table["mean"])).to_frame("mean")
            page.add_table(page.name.capitalize(), pd.concat({label: texts}, names=["result"]))
        if self.kind == "series":
            page.add_chart(title, label, self.lines())
        elif self.kind == "profile":
            x = self.axis(-1)
            page.add_chart(title, label, self.lines(), x.values, x_label=with_unit(x.label, x.unit))
        elif self.kind == "image":
            page.pictures[title] = [[self.plot]]
        if self.kind in ("series", "profile", "image", "bars"):
            page.figures[stem or f"{page.name}_{self.name}"] = [[self.plot]]
