"""``write_report``, and the page as an object."""

import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from mdakit_membrane.core.collection import Analyses, by_name
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.files.writers import PathLike, atomic
from mdakit_membrane.output.plots.figures import as_png
from mdakit_membrane.output.plots.protein_colors import ColorChoice
from mdakit_membrane.output.presentation import Panels

from . import bundle, charts, solids
from .brief import Brief
from .content import content_of
from .encoding import json_block
from .map_data import MapData
from .overview import Overview


class Report:
    """A finished page. As the last value of a Jupyter cell, it shows inline.

    Attributes
    ----------
    path : Path or None
        Its file.
    """

    def __init__(self, path: PathLike | None, title: str, blocks: Iterable[str]) -> None:
        self.path = None if path is None else Path(path)
        pieces = bundle.page(title, blocks)
        self._html = "".join(pieces) if self.path is None else ""
        if self.path is not None:
            with (
                atomic(self.path) as scratch,
                scratch.open("w", encoding="utf-8", errors="replace") as file,
            ):
                file.writelines(pieces)

    @property
    def html(self) -> str:
        """The whole page."""
        return self._html if self.path is None else self.path.read_text(encoding="utf-8")

    def __fspath__(self) -> str:
        if self.path is None:
            raise MembraneError("This report has no file: give write_report a path.")
        return str(self.path)

    def __repr__(self) -> str:
        return f"<Report {self.path or 'in memory'}>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="Membrane report" srcdoc="{html.escape(self.html)}" '
            'style="width:100%;height:900px;border:1px solid #d9dee4"></iframe>'
        )


def write_report(
    analyses: Analyses,
    path: PathLike | None = None,
    *,
    title: str | None = None,
    notes: Sequence[str] = (),
    protein_colors: ColorChoice = None,
) -> Report:
    """Write one HTML file in which to explore finished analyses. It needs no network.

    Parameters
    ----------
    analyses : MembraneAnalysis, or list or dict of them
        One analysis of a system, several, or the dict of `load_results`.
    path : str or path, optional
        Such as ``"report.html"``. Without it the page stays in memory, for Jupyter.
    title : str, optional
        By default the name of the trajectory.
    notes : sequence of str, optional
        Lines to show among the notices.
    protein_colors : dict or str, optional
        The colors that the map starts with, by protein group, as for ``plot_map``.

    Examples
    --------
    >>> write_report([apl, thickness, phases], "report.html")
    """
    return report_of(Overview(by_name(analyses), protein_colors=protein_colors), path, title, notes)


def report_of(
    of: Overview,
    path: PathLike | None,
    title: str | None,
    notes: Sequence[str],
    draw: Callable[[Panels], bytes] = as_png,
    skipped: Mapping[str, str] | None = None,
) -> Report:
    """``draw`` makes the PNG of a picture, and ``skipped`` says why an analysis was left out."""
    if path is not None and Path(path).is_dir():
        raise MembraneError(f"{path} is a folder: name a file, such as report.html.")
    notes = [notes] if isinstance(notes, str) else notes
    return Report(path, title or of.title(), _blocks(of, notes, draw, skipped or {}))


def _blocks(
    of: Overview, notes: Sequence[str], draw: Callable[[Panels], bytes], skipped: Mapping[str, str]
) -> Iterator[str]:
    clock, maps = charts.Clock.of(of.named.values()), MapData.of(of)
    content = content_of(of, Brief.of(of, notes, skipped), clock, draw)
    content |= {"solids": solids.of(of), "map": None if maps is None else maps.header(clock)}
    yield json_block("content", content)
    for chunk in () if maps is None else maps.chunks():
        yield json_block("frames", chunk)
