"""A finished analysis as its tables and plots read it: by row, by output, or from the trajectory."""

from collections.abc import Iterable, Iterator

from MDAnalysis import Universe

from mdakit_membrane.core.interface import Analysis, NotRunError, needs_rerun
from mdakit_membrane.core.membrane import Membrane
from mdakit_membrane.errors import MembraneError

from .by_axes import View


class Analyzed:
    """What ``analyzed()`` gives. There is none before the run."""

    def __init__(self, analysis: Analysis) -> None:
        if not analysis.has_run:
            raise NotRunError
        self.analysis, self.results, self.frames = analysis, analysis.results, analysis.frames

    @property
    def universe(self) -> Universe:
        return universe_of(self.analysis)

    @property
    def why_lost(self) -> str:
        """Words for what is wrong in the frames that are not finite."""
        is_broken = "broken_frames" in self.analysis.internal
        return "the data are broken" if is_broken else "coordinates are not finite"

    def row(self, frame: int) -> int:
        """A ``frame=`` argument, checked, as a row of the results. -1 is the last."""
        if not -len(self.frames) <= frame < len(self.frames):
            raise MembraneError(
                f"There is no frame {frame} among the {len(self.frames)} analyzed: "
                "count them from 0, as the rows of the results do."
            )
        return frame % len(self.frames)

    def revisit(self, rows: Iterable[int]) -> Iterator[tuple[int, Membrane]]:
        """Read analyzed frames again. Cells are not stored, as they would dwarf the results."""
        analysis, rows = self.analysis, [self.row(row) for row in rows]
        if (replay := analysis._mdakit.replay) is None:
            raise _needs_trajectory(analysis)
        for row, frame in zip(rows, replay.frames(self.frames[rows]), strict=True):
            yield row, Membrane(frame, analysis.membrane_setup, analysis.lipid_rows)

    def check_frames(self) -> None:
        """Refuse if the Universe now holds other frames than those that were analyzed."""
        if (replay := self.analysis._mdakit.replay) is not None:
            replay.check(self.universe.trajectory)

    def needs_rerun(self, reason: str) -> MembraneError:
        """The error for what ``between`` cannot give, with the frames to run it over."""
        return needs_rerun(self.analysis, reason)

    def views(self) -> list[View]:
        """One for each output."""
        return [View(self.analysis, name) for name in self.analysis.outputs if name in self.results]

    def main_view(self) -> View:
        """That of the first output. In a `LipidAnalysis`, of the first value for each lipid."""
        views = [view for view in self.views() if view.name != "leaflets"] or self.views()
        views = [view for view in views if view.kind == "lipids"] or views
        if not views:
            name = self.analysis.about.class_name
            raise MembraneError(f"{name} declares no result: give it outputs.")
        return views[0]


def universe_of(analysis: Analysis) -> Universe:
    if analysis.universe is None:
        raise _needs_trajectory(analysis)
    return analysis.universe


def _needs_trajectory(analysis: Analysis) -> MembraneError:
    return MembraneError(
        f"This {analysis.about.class_name} was loaded from a file, and this call needs the "
        "trajectory: pass its Universe to load_results, as universe=."
    )
