"""Matplotlib's Agg canvas, with short cuts for what takes it longest: text and grids of pixels."""

import threading
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont


class Canvas(FigureCanvasAgg):
    """For a figure that keeps its size. Its pixels last until the next such figure is begun."""

    @cached_property
    def _own_renderer(self) -> "_Renderer":
        width, height = self.figure.bbox.size
        renderer = _renderer(round(width), round(height), self.figure.dpi, threading.get_ident())
        renderer.clear()
        return renderer

    def get_renderer(self) -> "_Renderer":
        return self._own_renderer


@lru_cache(4)
def _renderer(width: int, height: int, dpi: float, thread: int) -> "_Renderer":
    """Shared, as a figure is freed only by the garbage collector, and would hold its pixels so long."""
    return _Renderer(width, height, dpi)


class _Lettering(NamedTuple):
    coverage: np.ndarray
    """(height, width) bytes, with the bottom row first."""
    left: int
    descent: int
    """How far the first column lies right of the text's start, and the first row below its baseline."""


@lru_cache(16)
def _font(path: str, pixels: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, round(pixels), layout_engine=ImageFont.Layout.BASIC)


@lru_cache(2048)
def _lettering(text: str, path: str, pixels: float) -> _Lettering:
    """Most labels come again in other figures, so each is set once."""
    font = _font(path, pixels)
    left, top, right, bottom = map(int, font.getbbox(text, anchor="ls"))
    image = Image.new("L", (max(1, right - left), max(1, bottom - top)))
    ImageDraw.Draw(image).text((-left, -top), text, 255, font, anchor="ls")
    return _Lettering(np.asarray(image)[::-1], left, bottom)


class _Renderer(RendererAgg):
    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__(width, height, dpi)
        # The base class puts its own method on each instance.
        self._draw_any_mesh = vars(self).pop("draw_quad_mesh", super().draw_quad_mesh)
        self._font_files: dict[int, str] = {}

    def _plain(self, text: str, font: FontProperties, ismath: Any) -> _Lettering | None:
        """None for a formula, or if further fonts stand by for the letters that the first lacks."""
        if ismath or len(font.get_family()) > 1:
            return None
        if (key := hash(font)) not in self._font_files:  # findfont takes longer than the lettering
            self._font_files[key] = str(findfont(font))
        return _lettering(text, self._font_files[key], font.get_size_in_points() * self.dpi / 72)

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        if (letters := self._plain(s, prop, ismath)) is None:
            return super().get_text_width_height_descent(s, prop, ismath)
        height, width = letters.coverage.shape
        return width, height, letters.descent

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: FontProperties, angle: float,
        ismath: Any = False, mtext: Any = None,
    ) -> None:  # fmt: skip
        """The baseline starts ``y`` below the top."""
        if angle not in (0, 90) or (letters := self._plain(s, prop, ismath)) is None:
            return super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        coverage, left, descent = letters
        x, y = round(x), round(self.height - y)
        if angle:
            coverage, x, y = coverage[::-1].T, x + descent - len(coverage), y + left
        else:
            x, y = x + left, y - descent
        *color, opacity = gc.get_rgb()
        pixels = np.empty((*coverage.shape, 4), np.uint8)
        pixels[..., :3] = [round(255 * part) for part in color]
        pixels[..., 3] = coverage if gc.get_forced_alpha() else coverage * opacity
        return self.draw_image(gc, x, y, pixels)

    def draw_quad_mesh(self, gc: Any, transform: Any, *rest: Any) -> None:
        """Upright rectangles without edges are copied into an image, not filled one by one."""
        _, _, corners, offsets, _, colors, is_smooth, edge_colors = rest
        places = transform.transform(corners.reshape(-1, 2)).reshape(corners.shape)
        is_bare = not (is_smooth or len(edge_colors) or np.any(offsets))
        if is_bare and gc.get_clip_rectangle() and len(colors) == places[1:, 1:, 0].size:
            tiles = np.rint(255 * colors).astype(np.uint8).reshape(len(places) - 1, -1, 4)
            for grid, own in ((places, tiles), (places.swapaxes(0, 1), tiles.swapaxes(0, 1))):
                x, y = grid[0, :, 0], grid[:, 0, 1]
                is_upright = np.abs(grid - np.stack(np.meshgrid(x, y), axis=-1)).max() < 0.01
                if is_upright and (np.diff(x) > 0).all() and (np.diff(y) > 0).all():
                    return self._draw_tiles(gc, x, y, own)
        return self._draw_any_mesh(gc, transform, *rest)

    def _draw_tiles(self, gc: Any, x: np.ndarray, y: np.ndarray, tiles: np.ndarray) -> None:
        """A pixel takes the color of the tile that holds its center."""
        x = np.rint(x.clip(0, self.width)).astype(int)
        y = np.rint(y.clip(0, self.height)).astype(int)
        pixels = tiles.repeat(np.diff(x), axis=1).repeat(np.diff(y), axis=0)
        if pixels.size:
            self.draw_image(gc, x[0], y[0], pixels)
