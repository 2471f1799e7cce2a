"""The main table for LaTeX. It is plain ASCII, and needs no package."""

import re

import pandas as pd

from mdakit_membrane.output.latex_text import escaped

_MOST_CONDITIONS_ACROSS = 6
_PAGE_WIDTH, _WIDEST_LABEL, _GAP = 88, 24, 3
"""In characters of the table's small type. Longer labels wrap."""


def _value(text: str) -> str:
    """What `value_text` gives, in math mode."""
    if not text:
        return "--"
    formula = re.sub(
        "×10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", lambda power: rf" \times 10{escaped(power[1])[1:-1]}", text
    )
    formula = formula.replace("}*", "}\\,*")
    return "$" + formula.replace("±", r"\pm").replace("*", "{}^{*}") + "$"


def as_latex(texts: pd.DataFrame, notes: list[str]) -> str:
    """``texts`` has a row for each quantity and a column for each condition."""
    corner = "Quantity"
    if texts.shape[1] > max(_MOST_CONDITIONS_ACROSS, len(texts)):
        texts, corner = texts.T, "Condition"
    longest = max(map(len, [corner, *texts.index]))
    first, ragged = ("p{11em}", r"\raggedright ") if longest > _WIDEST_LABEL else ("l", "")
    lines = [
        r"% Use it with \input{table}, in a table environment or in the text.",
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
    ]
    for columns in _blocks(texts, _PAGE_WIDTH - min(longest, _WIDEST_LABEL)):
        rows = [
            [corner, *map(escaped, columns)],
            *(
                [ragged + escaped(name), *map(_value, row)]
                for name, *row in texts[columns].itertuples(name=None)
            ),
        ]
        head, *body = (" & ".join(row) + r" \\" for row in rows)
        layout = "@{}" + first + "r" * len(columns) + "@{}"
        lines += [rf"\noindent\begin{{tabular}}{{{layout}}}", r"\hline", head]
        lines += [r"\hline", *body, r"\hline", r"\end{tabular}", r"\par\medskip"]
    lines += [rf"\noindent {escaped(note)}\par" for note in notes]
    return "\n".join([*lines, "}\n"])


def _blocks(texts: pd.DataFrame, room: int) -> list[list[str]]:
    """The columns, in as many tables as it takes to fit a page."""
    blocks, used = list[list[str]](), room
    for name in texts:
        width = _GAP + max(map(len, [name, *texts[name]]))
        if used + width > room:
            blocks.append([])
            used = 0
        blocks[-1].append(name)
        used += width
    return blocks
