"""``write_report``, and the page as an object."""

import html
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mdakit_membrane.analysis.collection import Analyses, by_name
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.writers import PathLike, atomic
from mdakit_membrane.report import bundle, charts, overview, solids
from mdakit_membrane.report.encoding import json_block
from mdakit_membrane.report.map_data import MapData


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
) -> Report:
    """Write one HTML file in which to explore finished analyses. It needs no network.

    Parameters
    ----------
    analyses
        One analysis of a system, several, or the dict of `load_results`.
    path
        Such as ``"report.html"``. Without it the page stays in memory, for Jupyter.
    title
        By default the name of the trajectory.
    notes
        Lines to show among the warnings.

    Examples
    --------
    >>> write_report([apl, thickness, phases], "report.html")
    """
    named = by_name(analyses)
    if path is not None and Path(path).is_dir():
        raise MembraneError(f"{path} is a folder: name a file, such as report.html.")
    notes = [notes] if isinstance(notes, str) else notes
    return Report(path, title or overview.title(named), _blocks(named, notes))


def _blocks(named: Mapping[str, Any], notes: Sequence[str]) -> Iterator[str]:
    clock, maps = charts.Clock.of(named.values()), MapData.of(named)
    content = {
        "found": overview.found(named),
        "warnings": list(dict.fromkeys([*notes, *overview.warnings_of(named)])),
        "tables": [overview.as_page_table(*pair) for pair in overview.tables(named).items()],
        "clock": clock.label,
        "charts": [chart.for_page(clock) for chart in charts.of(named)],
        "solids": solids.of(named),
        "map": None if maps is None else maps.header(clock),
        "about": overview.about(named),
    }
    yield json_block("content", content)
    for chunk in () if maps is None else maps.chunks():
        yield json_block("frames", chunk)
