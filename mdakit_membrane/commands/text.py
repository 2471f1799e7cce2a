"""Pieces of what the commands print."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mdakit_membrane.report.system_lines import lipids_line, model_line, protein_line
from mdakit_membrane.system.lipids.selection import Selection

from .choices import in_order
from .terminal.screen import WIDTH, Screen, cut, cut_in_the_middle

_WIDEST, _FEWEST_ROWS = 44, 2


def show_found(selection: Selection, protein: Mapping[str, np.ndarray], screen: Screen) -> None:
    """The lipids and protein groups that were recognized, before the run."""
    lines = {
        "Lipids": lipids_line(selection.everything, len(selection.rows)),
        "Model": model_line(selection.everything),
        "Protein": protein_line(list(protein)),
    }
    if selection.named.any():
        lines["Model"] += f"; the selection names the key atoms of {selection.named.sum()} lipids"
    screen.show(cut(f"{topic}: {line}") for topic, line in lines.items())
    screen.topics.update(lines)


def in_usual_order(skipped: Mapping[str, str]) -> dict[str, str]:
    """That of the analyses, whenever each was skipped."""
    return {name: skipped[name] for name in in_order(skipped)}


def skipped_lines(skipped: Mapping[str, str]) -> list[str]:
    names = in_order(skipped)
    return [
        f"Skipped {', '.join(name for name in names if skipped[name] == reason)}: {reason}"
        for reason in dict.fromkeys(skipped[name] for name in names)
    ]


def aligned(table: pd.DataFrame, most_rows: int | None) -> str:
    return table.reset_index().to_string(index=False, col_space=9, max_rows=most_rows)


def fitted(table: pd.DataFrame, most_lines: int | None) -> list[str]:
    """Columns that do not fit go below. With ``most_lines``, the last rows may be left out."""
    labels = [
        cut_in_the_middle(", ".join(each for each in row if each != "all"), _WIDEST)
        for row in table.index
    ]
    columns = [[cut_in_the_middle(str(name), _WIDEST), *map(str, table[name])] for name in table]

    def first(n_rows: int) -> list[str]:
        blocks = side_by_side(["", *labels[:n_rows]], [each[: n_rows + 1] for each in columns])
        more = [f"and {len(table) - n_rows} more rows"] if n_rows < len(table) else []
        return [*(line for block in blocks for line in block), *more]

    if most_lines is None:
        return first(len(table))
    # Fewer rows may be narrower, and then need no second block.
    shorter = map(first, range(min(len(table), most_lines), _FEWEST_ROWS, -1))
    return next((each for each in shorter if len(each) <= most_lines), first(_FEWEST_ROWS))


def side_by_side(labels: list[str], columns: list[list[str]]) -> list[list[str]]:
    """Blocks of lines that fit the screen. Each starts with the labels."""
    blocks = [start := _padded(labels, "<")]
    for cells in (_padded(column, ">") for column in columns):
        if blocks[-1] is not start and len(blocks[-1][0]) + 2 + len(cells[0]) > WIDTH:
            blocks.append(start)
        blocks[-1] = [f"{line}  {cell}" for line, cell in zip(blocks[-1], cells, strict=True)]
    return blocks


def _padded(cells: list[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]
