"""What ``analyze`` prints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mdakit_membrane.report import overview
from mdakit_membrane.system.recognition import describe_lipids


def found(analyses: Mapping[str, Any]) -> str:
    """Before the run."""
    areas = analyses["area"]
    lines = ["Lipids:", *(f"  {line}" for line in describe_lipids(areas.all_lipids))]
    if not areas._selection.is_complete:
        lines.append(f"  {len(areas.lipids)} of them are reported. All take up area.")
    if areas._selection.named.any():
        lines.append(f"  The selection names the key atoms of {areas._selection.named.sum()}.")
    protein = areas._membranes
    sizes = np.bincount(protein.protein_groups)
    groups = [f"{name} ({n} atoms)" for name, n in zip(protein.group_names, sizes, strict=True)]
    return "\n".join([*lines, f"Protein: {overview.listed(groups) or 'none'}"])


def outcome(analyses: Mapping[str, Any], skipped: Mapping[str, str]) -> str:
    topics = overview.found(analyses).items()
    parts = [
        "\n".join(
            f"{topic}: {line}" for topic, line in topics if topic not in ("Lipids", "Protein")
        )
    ]
    parts += [f"{title}:\n{aligned(table)}" for title, table in overview.tables(analyses).items()]
    return "\n\n".join([*parts, *skipped_lines(skipped)]) + "\n"


def skipped_lines(skipped: Mapping[str, str]) -> list[str]:
    return [
        f"Skipped {', '.join(name for name in skipped if skipped[name] == reason)}: {reason}"
        for reason in dict.fromkeys(skipped.values())
    ]


def aligned(table: pd.DataFrame, most_rows: int = 40) -> str:
    return table.reset_index().to_string(index=False, col_space=9, max_rows=most_rows)
