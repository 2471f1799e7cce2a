"""What ``study`` prints."""

import textwrap
from collections.abc import Sequence
from itertools import chain

import pandas as pd

from mdakit_membrane.commands.terminal.screen import WIDTH, cut_in_the_middle
from mdakit_membrane.commands.text import side_by_side
from mdakit_membrane.errors import counted
from mdakit_membrane.study.text import KEY, value_text

from .runs import StudyRun, times_in
from .state import Need
from .work import Outcome

_WIDEST_LABEL, _WIDEST_NAME, _FEWEST_ROWS = 44, 24, 6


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


def main_table(table: pd.DataFrame, most_lines: int | None = None) -> str:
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
    labels = ["", *(cut_in_the_middle(label, _WIDEST_LABEL) for label in rows)]
    columns = [
        [cut_in_the_middle(name, _WIDEST_NAME), *(row.get(name) or "-" for row in rows.values())]
        for name in conditions
    ]
    blocks = side_by_side(labels, columns)
    has_gap = not all(row.get(name) for row in rows.values() for name in conditions)
    key = f"{KEY} - is a missing value, and the page says why." if has_gap else KEY
    ending = textwrap.wrap(key, WIDTH)
    if most_lines is not None:
        n_rows = max(_FEWEST_ROWS, (most_lines - len(ending) - 1) // len(blocks) - 1)
        if n_rows + 1 < len(rows):
            blocks = [block[: n_rows + 1] for block in blocks]
            ending.insert(0, f"and {len(rows) - n_rows} more quantities")
    return "\n".join([*chain(*blocks), *ending])
