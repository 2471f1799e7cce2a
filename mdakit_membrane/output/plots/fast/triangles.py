"""Many flat-colored triangles on 3D axes, for a picture that is drawn once."""

from typing import Any

import numpy as np
from matplotlib.collections import Collection


class Triangles(Collection):
    """Agg takes them as one array, ten times as fast as the paths of a ``Poly3DCollection``."""

    def __init__(self, vertices: np.ndarray, faces: np.ndarray, colors: np.ndarray) -> None:
        """(V, 3) places, (T, 3) indices into them, and (T, 4) colors."""
        super().__init__()
        self._vertices, self._faces, self._colors = vertices, faces, colors
        self.set_paths([])

    def do_3d_projection(self) -> float:
        """The axes call this before they draw, and get the depth of the nearest point."""
        matrix = self.axes.M  # type: ignore[union-attr]
        seen = self._vertices @ matrix[:, :3].T + matrix[:, 3]
        self._seen = seen[:, :3] / seen[:, 3:]
        return self._seen[:, 2].min()

    def draw(self, renderer: Any) -> None:
        far_first = np.argsort(-self._seen[:, 2][self._faces].sum(axis=1))
        corners = self._seen[:, :2].take(self._faces[far_first], axis=0)
        colors, gc = self._colors[far_first, None].repeat(3, axis=1), renderer.new_gc()
        renderer.draw_gouraud_triangles(gc, corners, colors, self.get_transform().frozen())
        gc.restore()
