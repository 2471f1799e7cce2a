"""The main table for LaTeX. It is plain ASCII, and needs no package."""

import re
import unicodedata

import pandas as pd

_MOST_COLUMNS = 4
"""Of values. More would not fit a page, and go to a further table."""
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
    if texts.shape[1] > max(_MOST_COLUMNS, len(texts)):
        texts, corner = texts.T, "Condition"
    lines = [r"% Use it with \input{table}, in a table environment or in the text."]
    for start in range(0, texts.shape[1], _MOST_COLUMNS):
        part = texts.iloc[:, start : start + _MOST_COLUMNS]
        rows = [
            [corner, *map(escaped, part.columns)],
            *([escaped(name), *map(_value, row)] for name, *row in part.itertuples(name=None)),
        ]
        head, *body = (" & ".join(row) + r" \\" for row in rows)
        lines += [rf"\noindent\begin{{tabular}}{{l{'r' * part.shape[1]}}}", r"\hline", head]
        lines += [r"\hline", *body, r"\hline", r"\end{tabular}", r"\par\medskip"]
    lines += [rf"{{\footnotesize\noindent {escaped(note)}\par}}" for note in notes]
    return "\n".join(lines) + "\n"
