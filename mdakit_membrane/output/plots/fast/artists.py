"""Plain axes, color bars and legends, each as a single artist.

Matplotlib makes five artists for every tick and a whole Axes for a color bar, and lays them out
several times. That is most of what a usual plot costs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle, StepPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, NullLocator, ScalarFormatter
from matplotlib.transforms import Bbox, IdentityTransform


class _Pen(NamedTuple):
    font: FontProperties
    color: Any

    @classmethod
    def of(cls, text: Any) -> "_Pen":
        return cls(text.get_fontproperties(), text.get_color())


class _Label(NamedTuple):
    text: str
    pen: _Pen
    angle: int
    start: tuple[float, float]
    """Of its baseline, in pixels."""
    box: tuple[float, float, float, float]
    """Left, bottom, right and top."""


def _label(
    renderer: Any, text: str, pen: _Pen, place: Any, anchor: tuple[float, float], angle: int = 0
) -> _Label:
    """``anchor`` is the point of its box that lies at ``place``, from (0, 0) to (1, 1)."""
    length = renderer.get_text_width_height_descent(text, pen.font, is_math_text(text))[0]
    size = renderer.points_to_pixels(pen.font.get_size_in_points())
    width, height = (size, length) if angle else (length, size)
    left, bottom = place[0] - anchor[0] * width, place[1] - anchor[1] * height
    start = (left + 0.8 * size, bottom) if angle else (left, bottom + 0.16 * size)
    return _Label(text, pen, angle, start, (left, bottom, left + width, bottom + height))


class _Labelled(Artist):
    """The base of artists that draw text beside their Axes, and move with them."""

    axes: Any

    def __init__(self) -> None:
        super().__init__()
        self.set_clip_on(False)
        self.set_zorder(2.5)

    def _labels(self, renderer: Any) -> list[_Label]:
        raise NotImplementedError

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        boxes = np.array([self.axes.bbox.extents, *(each.box for each in self._labels(renderer))])
        return Bbox([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])

    def draw(self, renderer: Any) -> None:
        gc = renderer.new_gc()
        for text, pen, angle, (x, y), _ in self._labels(renderer):
            if text:
                gc.set_foreground(pen.color)
                from_top = renderer.height - y
                renderer.draw_text(gc, x, from_top, text, pen.font, angle, is_math_text(text))
        gc.restore()


def _ticks_within(ticks: Any, labels: list[str], limits: Any) -> tuple[np.ndarray, list[str]]:
    ticks, (low, high) = np.asarray(ticks, float), sorted(limits)
    slack = 1e-10 * (high - low)
    inside = np.flatnonzero((ticks >= low - slack) & (ticks <= high + slack))
    return ticks[inside], [labels[index] for index in inside]


class PlainAxis(_Labelled):
    """Stands in for an axis, with its locator, its formatter and the style of its first tick."""

    @classmethod
    def replace(cls, axis: Any) -> None:
        """Put one in place of ``axis``, if that has only upright labels and marks on the usual side."""
        tick, formatter = axis.majorTicks[0], axis.get_major_formatter()
        is_plain = (
            axis.get_visible()
            and len(axis.majorTicks) <= 2  # of a new axis: one, but two in matplotlib 3.8
            and axis.get_scale() == "linear"
            and isinstance(axis.get_minor_locator(), NullLocator)
            and axis.get_label_position() in ("bottom", "left")
            and axis.label.get_rotation() == (90 if axis.axis_name == "y" else 0)
            and not set(axis.label.get_text()) & set("\n$")
            and type(formatter) is ScalarFormatter
            and tick.label1.get_visible()
            and not (tick.label1.get_rotation() or tick.label1.get_usetex())
            and not (tick.label2.get_visible() or tick.gridline.get_visible())
        )
        if is_plain:
            axis.set_visible(False)
            axis.axes.add_artist(cls(axis))

    def __init__(self, axis: Any) -> None:
        super().__init__()
        self._axis, self._tick, self._is_x = axis, axis.majorTicks[0], axis.axis_name == "x"

    def _points(self, across: float) -> np.ndarray:
        """The places of the ticks, on the near (0) or the far (1) side."""
        points = np.column_stack([self._ticks, np.full(len(self._ticks), across)])
        return points if self._is_x else points[:, ::-1]

    def _labels(self, renderer: Any) -> list[_Label]:
        axis, frame, formatter = self._axis, self.axes.bbox, self._axis.get_major_formatter()
        ticks = axis.get_majorticklocs()
        self._ticks, texts = _ticks_within(
            ticks, formatter.format_ticks(ticks), axis.get_view_interval()
        )
        pen, anchor = _Pen.of(self._tick.label1), (0.5, 1) if self._is_x else (1, 0.5)
        places = self._tick.label1.get_transform().transform(self._points(0))
        labels = [
            _label(renderer, *each, anchor)
            for each in zip(texts, [pen] * len(texts), places, strict=True)
        ]
        name = (axis.label.get_text(), _Pen.of(axis.label))
        gap = renderer.points_to_pixels(axis.labelpad)
        if self._is_x:
            edge = min([frame.y0, *(each.box[1] for each in labels)]) - gap
            labels.append(_label(renderer, *name, (frame.intervalx.mean(), edge), anchor))
            corner = (frame.x1, edge), (1, 1)
        else:
            edge = min([frame.x0, *(each.box[0] for each in labels)]) - gap
            labels.append(_label(renderer, *name, (edge, frame.intervaly.mean()), anchor, 90))
            corner = (frame.x0, frame.y1 + gap), (0, 0)
        if offset := formatter.get_offset():
            labels.append(_label(renderer, offset, pen, *corner))
        return labels

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        for side, marks in enumerate((self._tick.tick1line, self._tick.tick2line)):
            if marks.get_visible():
                marks.set_data(*self._points(side).T)
                marks.draw(renderer)


class ColorBar(_Labelled):
    """Upright, to the right of its Axes. The arguments are those of ``Figure.colorbar``."""

    def __init__(
        self, scale: Any, label: str, extend: str = "neither", shrink: float = 1, pad: float = 0.05
    ) -> None:
        super().__init__()
        self._scale, self._name, self._shrink, self._pad = scale, label, shrink, pad
        self._tips = np.array([extend in ("min", "both"), extend in ("max", "both")])
        if scale.get_array() is not None:
            scale.autoscale_None()
        low, high = scale.get_clim() if scale.norm.scaled() else (0, 1)
        margin = 0 if high > low else 0.1 * abs(low) or 0.1
        scale.set_clim(low - margin, high + margin)

    def _box(self) -> np.ndarray:
        """Left, bottom, right and top of the colors, in whole pixels. The tips lie beyond."""
        frame, room = self.axes.bbox, self.axes.get_position(original=True)
        length = self._shrink * room.height * self.figure.bbox.height
        left, width = frame.x1 + self._pad * frame.width, length / 20
        ends = frame.intervaly.mean() + (length / 2 - width * self._tips) * (-1, 1)
        return np.rint([left, ends[0], left + width, ends[1]])

    def _labels(self, renderer: Any) -> list[_Label]:
        (left, bottom, right, top), limits = self._box(), self._scale.get_clim()
        pen = _Pen(FontProperties(size=rcParams["ytick.labelsize"]), rcParams["text.color"])
        gap, size = renderer.points_to_pixels(np.array([3.5, pen.font.get_size_in_points()]))
        n_bins = int(np.clip((top - bottom) // (2 * size), 1, 9))
        ticks: Any = MaxNLocator(n_bins, steps=[1, 2, 2.5, 5, 10]).tick_values(*limits)
        formatter: Any = ScalarFormatter()
        formatter.create_dummy_axis()
        formatter.axis.set_view_interval(*limits)
        ticks, texts = _ticks_within(ticks, formatter.format_ticks(ticks), limits)
        self._heights = np.interp(ticks, limits, (bottom, top))
        labels = [
            _label(renderer, text, pen, (right + 2 * gap, height), (0, 0.5))
            for text, height in zip(texts, self._heights, strict=True)
        ]
        place = max([right, *(each.box[2] for each in labels)]) + gap, (bottom + top) / 2
        labels.append(_label(renderer, self._name, pen, place, (0, 0.5), 90))
        if offset := formatter.get_offset():
            above = top + self._tips[1] * (right - left) + gap
            labels.append(_label(renderer, offset, pen, (left, above), (0, 0)))
        return labels

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        (left, bottom, right, top), gc, pixels = self._box(), renderer.new_gc(), IdentityTransform()
        width, colors = int(right - left), self._scale.cmap
        strip = colors(np.linspace(0, 1, int(top - bottom)), bytes=True)
        renderer.draw_image(gc, left, bottom, strip[:, None].repeat(width, axis=1))
        below = [
            (left, bottom),
            (left + width / 2, bottom - width * self._tips[0]),
            (right, bottom),
        ]
        above = [(right, top), (left + width / 2, top + width * self._tips[1]), (left, top)]
        gc.set_linewidth(0)
        renderer.draw_path(gc, Path(below), pixels, colors(-1.0))
        renderer.draw_path(gc, Path(above), pixels, colors(2.0))
        gc.set_linewidth(rcParams["axes.linewidth"])
        gc.set_foreground(rcParams["axes.edgecolor"])
        gc.set_snap(True)
        renderer.draw_path(gc, Path([*below, *above, below[0]], closed=True), pixels)
        ends = (right, right + renderer.points_to_pixels(3.5))
        marks = [(x, y) for y in self._heights for x in ends]
        if marks:
            renderer.draw_path(
                gc, Path(marks, [Path.MOVETO, Path.LINETO] * len(self._heights)), pixels
            )
        gc.restore()


class PlainLegend(_Labelled):
    """A legend of lines and patches, in columns to the right of its Axes or below them."""

    @staticmethod
    def can_show(handles: Sequence[Any]) -> bool:
        are_plain = all(isinstance(each, Line2D | Patch) for each in handles)
        return are_plain and not any(set(each.get_label()) & set("\n$") for each in handles)

    def __init__(self, handles: Sequence[Any], n_columns: int, below: bool) -> None:
        super().__init__()
        self.handles, self._below = handles, below
        self._columns = np.array_split(np.arange(len(handles)), min(n_columns, len(handles)))
        self._pen = _Pen(FontProperties(size="small"), rcParams["text.color"])

    def _labels(self, renderer: Any) -> list[_Label]:
        """Lengths are in font sizes: a sample takes 2, and starts 2.8 before its label."""
        self._size = size = renderer.points_to_pixels(self._pen.font.get_size_in_points())
        names = [each.get_label() for each in self.handles]
        font = self._pen.font
        frame = self.axes.bbox
        lengths = np.array(
            [renderer.get_text_width_height_descent(name, font, False)[0] for name in names]
        )
        starts = np.cumsum([0, *(lengths[rows].max() + 4.8 * size for rows in self._columns)])
        if self._below:
            left, top = frame.intervalx.mean() - starts[-1] / 2 + size, frame.y0 - 4.6 * size
        else:
            left, top = frame.x1 + 0.9 * size, frame.y1 - 0.9 * size
        return [
            _label(renderer, names[index], self._pen, (x, top - 1.5 * size * row), (0, 1))
            for x, rows in zip(left + starts[:-1] + 2.8 * size, self._columns, strict=True)
            for row, index in enumerate(rows)
        ]

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        for handle, label in zip(self.handles, self._labels(renderer), strict=True):
            sample = _sample(handle, label.start[0] - 2.8 * self._size, label.start[1], self._size)
            sample.set_transform(IdentityTransform())
            sample.set_figure(self.figure)
            sample.draw(renderer)


def _sample(handle: Any, x: float, y: float, size: float) -> Artist:
    """What stands for an artist in a legend, from the place of its lower left corner."""
    is_line = isinstance(handle, Line2D)
    if not (is_line or (isinstance(handle, StepPatch) and not handle.get_fill())):
        colors = {"facecolor": handle.get_facecolor(), "edgecolor": handle.get_edgecolor()}
        return Rectangle((x, y), 2 * size, 0.7 * size, linewidth=handle.get_linewidth(), **colors)
    line = Line2D([x, x + size, x + 2 * size], [y + 0.35 * size] * 3, markevery=[1])
    if is_line:
        line.update_from(handle)
        line.set_clip_on(False)
        line.set_drawstyle("default")
    else:
        line.set_color(handle.get_edgecolor())
        line.set_linewidth(handle.get_linewidth())
        line.set_linestyle(handle.get_linestyle())
    return line
