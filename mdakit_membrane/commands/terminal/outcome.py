"""What a finished run has to say: on one screen, in ``summary.txt`` and in ``summary.csv``."""

import textwrap
from functools import cached_property
from pathlib import Path

from mdakit_membrane.catalog import own_classes
from mdakit_membrane.commands import text
from mdakit_membrane.commands.record import Record
from mdakit_membrane.core.collection import system_lipids
from mdakit_membrane.output.files.writers import atomic, save_table
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.presentation import ERROR_NOTE
from mdakit_membrane.report.brief import Brief, Notice
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.storage.loading import results_file
from mdakit_membrane.system.recognition.find_lipids import describe_lipids

from . import short_text, summary_table
from .screen import ATTENTION, WIDTH, Screen, wrapped

TEXT = "summary.txt"
FILES = (TEXT, summary_table.NAME)


class Outcome:
    """``overview`` is that of the results in ``source``, and ``notes`` are routine ones on its files."""

    def __init__(self, overview: Overview, source: Path, notes: list[str]) -> None:
        self._overview, self._folder, self._notes = overview, results_file(source).parent, notes
        self._record = record = Record.of(source)
        self._brief = Brief.of(overview, record.notes, text.in_usual_order(record.skipped))

    def write(self, directory: Path) -> None:
        table = summary_table.all_means(self._overview, self._folder / summary_table.NAME)
        save_table(lambda: table, directory / summary_table.NAME)
        doubts = [f"Warning: {each}" for each in self._doubts]
        lines = [*self._opening, *short_text.under(ATTENTION, doubts), *self._details]
        with atomic(directory / TEXT) as scratch:
            scratch.write_text("\n".join([*lines, *self._offer()]) + "\n", "utf-8", "replace")

    def show(self, screen: Screen, page: Path, has_files: bool = True) -> list[str]:
        """Print it, but for the last lines. Those are returned, for when ``page`` is written."""
        beside = f"Beside it, {summary_table.NAME} has all means, and {TEXT} the full text."
        pointer = f"Open {page}" + (f"\n{beside}" if has_files else "")
        ending = [*self._offer(), *pointer.split("\n")]
        if screen.is_verbose:
            screen.show(self._opening)
            screen.doubts(self._doubts)
            screen.show(self._details)
        else:
            rest = TEXT if has_files else "--verbose"
            ending = [*self._notes, *ending]
            short_text.show(self._brief, self._record.skipped, ending, rest, screen)
        return ending

    @property
    def _doubts(self) -> list[str]:
        return [str(each) for each in self._brief.notices if each.kind == "doubt"]

    @cached_property
    def _opening(self) -> list[str]:
        topics = self._overview.found() | self._brief.system
        lines = [piece for pair in topics.items() for piece in wrapped(": ".join(pair))]
        if lipids := system_lipids(self._overview.named):
            lines += short_text.under("Species:", describe_lipids(lipids))
        numbers = short_text.headline_lines(self._brief)
        return [*lines, "", *numbers, *wrapped(self._brief.verdict, ""), ""]

    @cached_property
    def _details(self) -> list[str]:
        shown = outer_and_inner if self._overview.is_closed else str
        tables = [
            shown(f"{title}:\n{text.aligned(table, None)}")
            for title, table in self._overview.tables().items()
        ]
        if any("±" in table for table in tables):
            tables.append(textwrap.fill(ERROR_NOTE, WIDTH))
        notices = [*self._brief.notices, *(Notice("routine", note) for note in self._notes)]
        return [
            *short_text.in_full(notices, self._record.skipped),
            *(line for table in tables for line in ["", *table.split("\n")]),
            "",
        ]

    def _offer(self) -> list[str]:
        """The analyses that run only on request, and whose needs the system meets."""
        named, classes = self._overview.named, own_classes()
        is_flat = not any(each.maps.geometry == "curved" for each in named.values() if each.maps)
        has = dict.fromkeys(self._record.met or (), True) | {"flat": is_flat}

        def applies(name: str) -> bool:
            if name in has or name in named:
                return bool(has.get(name, True))
            is_open = name in classes and name not in self._record.skipped
            return is_open and all(map(applies, classes[name].needs))

        further = [name for name, cls in classes.items() if not cls.is_default]
        names = [name for name in further if name not in named and applies(name)]
        if not (names and self._record.request):
            return []
        return wrapped(f"For more analyses, repeat analyze with --add {','.join(names)}")
