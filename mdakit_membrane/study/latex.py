"""The main table for LaTeX. It is plain ASCII, and needs no package."""

import re
import unicodedata

import pandas as pd

_MOST_CONDITIONS_ACROSS = 6
_PAGE_WIDTH, _WIDEST_LABEL, _GAP = 88, 24, 3
"""In characters of the table's small type. Longer labels wrap."""
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "{": r"$\{$",
    "}": r"$\}$",
    "\\": r"$\backslash$",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    "−": "$-$",
    "–": "--{}",
    "—": "---{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "°": r"$^\circ$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "⟨": r"$\langle$",
    "⟩": r"$\rangle$",
    "Å": r"\AA{}",
    "µ": r"$\mu$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
}
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
            "tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
        ),
        strict=True,
    )
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_RAISED, _LOWERED = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "₊₋₀₁₂₃₄₅₆₇₈₉"
_LEVEL = str.maketrans(_RAISED + _LOWERED, "+-0123456789" * 2)
_PIECE = re.compile(f"[{_RAISED}]+|[{_LOWERED}]+|.")


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is. A sign that it lacks shows as its code, as in [U+819C]."""
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    return _PIECE.sub(lambda found: _piece(found[0]), one_line)


def _piece(sign: str) -> str:
    if sign[0] in _RAISED + _LOWERED:
        return f"${'^' if sign[0] in _RAISED else '_'}{{{sign.translate(_LEVEL)}}}$"
    if sign in _SIGNS:
        return _SIGNS[sign]
    if sign in _GREEK:
        return f"$\\{_GREEK[sign]}$"
    if sign.isascii() and sign.isprintable():
        return sign
    letter, *marks = unicodedata.normalize("NFD", sign)
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(sign):04X}{{]}}"


def _value(text: str) -> str:
    """What `value_text` gives, in math mode."""
    if not text:
        return "--"
    formula = re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text)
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
