"""The figure that a plot makes when it is given no Axes."""

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .style import current_style


class PlotFigure(Figure):
    """It lays itself out, and keeps the `figure_style` that it was made in when it is saved later."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.style = current_style()

    def tight_layout(self, **options: Any) -> None:
        """Matplotlib's would warn of the change of layout, or fail if there is a color bar."""
        if isinstance(engine := self.get_layout_engine(), ConstrainedLayoutEngine):
            engine.execute(self)
        else:
            super().tight_layout(**options)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(self.style.settings() if self.style else {}):
            super().savefig(*arguments, **options)
