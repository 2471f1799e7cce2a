"""What ``analyze`` prints."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mdakit_membrane.output.presentation import ERROR_NOTE, listed
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.recognition.find_lipids import describe_lipids

from .choices import in_order


def found(selection: Selection, protein: Mapping[str, np.ndarray]) -> str:
    """The lipids and protein groups that were recognized, printed before the run."""
    lines = ["Lipids:", *(f"  {line}" for line in describe_lipids(selection.everything))]
    if len(selection.rows) < len(selection.everything):
        lines.append(f"  {len(selection.rows)} of them are reported. All take up area.")
    if selection.named.any():
        lines.append(f"  The selection names the key atoms of {selection.named.sum()}.")
    groups = [f"{name} ({len(atoms)} atoms)" for name, atoms in protein.items()]
    return "\n".join([*lines, f"Protein: {listed(groups) or 'none'}"])


def outcome(overview: Overview, skipped: Mapping[str, str]) -> str:
    topics = overview.found().items()
    lines = [f"{topic}: {line}" for topic, line in topics if topic not in ("Lipids", "Protein")]
    tables = [f"{title}:\n{aligned(table)}" for title, table in overview.tables().items()]
    if any("±" in table for table in tables):
        tables.append(textwrap.fill(ERROR_NOTE, 100))
    return "\n\n".join(["\n".join(lines), *tables, *skipped_lines(skipped)]) + "\n"


def skipped_lines(skipped: Mapping[str, str]) -> list[str]:
    """In the usual order of the analyses, whenever each was skipped."""
    names = in_order(skipped)
    return [
        f"Skipped {', '.join(name for name in names if skipped[name] == reason)}: {reason}"
        for reason in dict.fromkeys(skipped[name] for name in names)
    ]


def aligned(table: pd.DataFrame, most_rows: int = 40) -> str:
    return table.reset_index().to_string(index=False, col_space=9, max_rows=most_rows)
