"""What ``study`` prints."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.text import skipped_lines
from mdakit_membrane.errors import counted
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.study.text import KEY, value_text

from .runs import StudyRun, times_in
from .state import Need
from .work import Outcome

_WIDTH, _WIDEST_LABEL, _WIDEST_NAME = 100, 44, 24
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.,]*(e[-+]?\d+)?")


def opening(runs: Sequence[StudyRun], n_due: int) -> str:
    n_conditions = len({run.condition.name for run in runs})
    due = f"{n_due} to analyze" if n_due else "none to analyze"
    return f"{counted(len(runs), 'run')} in {counted(n_conditions, 'condition')}, {due}."


class RunLines:
    """A line for each run, in aligned columns."""

    def __init__(self, runs: Sequence[StudyRun]) -> None:
        self._of_condition = min(_WIDEST_NAME, max(len(run.condition.name) for run in runs))
        self._of_run = min(_WIDEST_NAME, max(len(run.name) for run in runs))

    def of(self, run: StudyRun, need: Need, outcome: Outcome | None = None) -> str:
        start = f"  {run.condition.name:<{self._of_condition}}  {run.name:<{self._of_run}}  "
        if outcome and outcome.failure:
            return f"{start}FAILED: {outcome.failure}"
        cause = f" again, as {need.reason}" if need.reason else ""
        return f"{start}{_frames(run)}: {_done(run, need, outcome)}{cause}"


def _done(run: StudyRun, need: Need, outcome: Outcome | None) -> str:
    if outcome is None:
        return "up to date" if run.request else "finished earlier"
    if need.analyses:
        return f"added {', '.join(need.analyses)}"
    if any(line.startswith("Resuming") for line in outcome.said):
        return "resumed"
    return "analyzed" if need.everything else "wrote its report"


def _frames(run: StudyRun) -> str:
    times, unit = times_in(run.results)
    first, last = times[0], times[-1]
    if unit == "ps" and last >= 1000:
        first, last, unit = first / 1000, last / 1000, "ns"
    found = " (auto)" if run.identity.get("begin") == "auto" else ""
    return f"{counted(len(times), 'frame')}, {first:g}{found} to {last:g} {unit}"


def skipped(runs: Sequence[StudyRun]) -> Iterator[str]:
    lines = {run: skipped_lines(Record.of(run.results).skipped) for run in runs}
    for where, line in _distinct(lines):
        yield f"{line} ({where})"


def unused(run: StudyRun) -> list[str]:
    """A warning if the file gives finished results other options than they were made with."""
    if run.request or not run.identity:
        return []
    keys = [
        str(run.condition.places[name].key)
        for name, value in run.condition.options.items()
        if name in run.identity
        if isinstance(value, str | float | int) and value != run.identity[name]
    ]
    if not keys:
        return []
    return [
        f"Finished results are taken as they are, and were made with another {', '.join(keys)} "
        "than the file gives: list the folder of the trajectory to apply it."
    ]


def each_warning_once(warnings: Mapping[StudyRun, Sequence[str]]) -> Iterator[str]:
    return (f"{where}: {line}" for where, line in _distinct(warnings))


def _distinct(lines: Mapping[StudyRun, Sequence[str]]) -> Iterator[tuple[str, str]]:
    """Each line after its runs. Of those that differ only in their numbers, the first stands for all."""
    alike: dict[str, dict[StudyRun, str]] = {}
    for run, own in lines.items():
        for line in own:
            alike.setdefault(_NUMBER.sub("#", line), {}).setdefault(run, line)
    for by_run in alike.values():
        (first, line), *others = by_run.items()
        if len(set(by_run.values())) == 1:
            yield _names(list(by_run)), line
        else:
            yield f"{first.name}, and likewise {_names([run for run, _ in others])}", line


def _names(runs: Sequence[StudyRun]) -> str:
    return listed([run.name for run in runs]) if len(runs) <= 3 else counted(len(runs), "run")


def main_table(table: pd.DataFrame) -> str:
    """Each analysis's first quantity over all lipids. Conditions that do not fit go below."""
    conditions = list(dict.fromkeys(table["condition"]))
    overall = table[table["group"] == "all"]
    rows: dict[str, dict[str, str]] = {}
    for _, own in (overall if len(overall) else table).groupby("analysis", sort=False):
        first = own.iloc[0]
        same = own[(own["quantity"] == first["quantity"]) & (own["group"] == first["group"])]
        label = first["quantity"] + ("" if first["group"] == "all" else f", {first['group']}")
        label = f"{first['analysis']}: {label}" if label in rows else label
        values = {row["condition"]: value_text(row) for row in same.to_dict("records")}
        if any(values.values()):
            rows[label] = values
    labels = _column(["", *(_cut(label, _WIDEST_LABEL) for label in rows)], "<")
    blocks = [labels]
    for name in conditions:
        cells = _column(
            [_cut(name, _WIDEST_NAME), *(row.get(name) or "-" for row in rows.values())]
        )
        if len(blocks[-1][0]) + 2 + len(cells[0]) > _WIDTH:
            blocks.append(labels)
        blocks[-1] = [f"{line}  {cell}" for line, cell in zip(blocks[-1], cells, strict=True)]
    has_gap = not all(row.get(name) for row in rows.values() for name in conditions)
    key = f"{KEY} - is a missing value, and the page says why." if has_gap else KEY
    return "\n\n".join([*map("\n".join, blocks), textwrap.fill(key, _WIDTH)])


def _column(cells: list[str], side: str = ">") -> list[str]:
    return [f"{cell:{side}{max(map(len, cells))}}" for cell in cells]


def _cut(text: str, width: int) -> str:
    """It keeps both ends, as the last holds the unit or the number that tells it from others."""
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width - 15]}...{text[-12:]}"
