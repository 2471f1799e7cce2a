"""Units of length and time in the text of a plot, and the factors between them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

SIZES = {
    "length": {"Å": 1.0, "nm": 10.0},
    "time": {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "µs": 1e6, "ms": 1e9},
}
SPELLINGS = {"A": "Å", "\u212b": "Å", "angstrom": "Å", "us": "µs", "\u03bcs": "µs"}
Choice = Mapping[str, str]
"""A symbol for ``"length"``, for ``"time"``, or for both."""

_KINDS = {symbol: kind for kind, sizes in SIZES.items() for symbol in sizes}
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", "^${}")
_POWER = r"⁻?[⁰¹²³⁴-⁹]+|\^-?\d+|\$\^\{?-?\d+\}?\$"
_PART = re.compile(rf"(/|per\b|[()])|([A-Za-zÅ\u212bµ\u03bc°%]+|10?(?!\d))({_POWER})?|[ ·*]")
_NOT_LINEAR = re.compile(r"\b(log(10|₁₀|arithm)?|ln|lg)\b", re.IGNORECASE)
_POWERS_IN_WORDS = ("square", "squared", "cubic", "cubed", "inverse", "reciprocal")
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))+)\)|\[([^\[\]]+)\]| / (\S+)$")
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_AMOUNT = re.compile(
    rf"(?<![\w.])({_NUMBER}(?:(?: ± | to | and | × |–|-){_NUMBER})*) ([^\s,;:()]+(?<!\.))"
)


class _Factor(NamedTuple):
    symbol: str
    power: int
    span: tuple[int, int]
    """Of the symbol in its text."""


class Unit(NamedTuple):
    """The lengths and times in a unit such as e/Å³, with the text that it stands in."""

    text: str
    factors: tuple[_Factor, ...]

    def choice(self) -> dict[str, str]:
        return {_KINDS[each.symbol]: each.symbol for each in self.factors}

    def powers(self) -> dict[str, int]:
        return {
            kind: sum(each.power for each in self.factors if _KINDS[each.symbol] == kind)
            for kind in self.choice()
        }

    def converted(self, choice: Choice) -> tuple[float, str]:
        """What its numbers are multiplied by, and the text then."""
        factor, text = 1.0, self.text
        for symbol, power, (start, end) in reversed(self.factors):
            sizes, new = SIZES[_KINDS[symbol]], choice.get(_KINDS[symbol], symbol)
            factor *= (sizes[symbol] / sizes[new]) ** power
            text = text[:start] + new + text[end:]
        return factor, text


def _parsed(text: str, start: int, end: int) -> Unit | None:
    """None unless that part of the text is a unit with a length or a time, and has one reading."""
    factors, signs, is_divisor, follows_divisor = [], [1], False, False
    while start < end:
        if not (part := _PART.match(text, start, end)):
            return None
        mark, word, power = part.groups()
        start = part.end()
        if mark == "(":
            signs.append(-signs[-1] if is_divisor else signs[-1])
            is_divisor = follows_divisor = False
        elif mark == ")":
            if len(signs) == 1 or re.match(_POWER, text[start:end]):
                return None
            follows_divisor = signs.pop() < 0
        elif mark:
            is_divisor = True
        elif word in _POWERS_IN_WORDS:
            return None
        elif word:
            symbol = word if word == "A" else SPELLINGS.get(word, word)  # A may be the ampere
            if symbol in _KINDS:
                if follows_divisor and not is_divisor:  # as in kJ/mol nm
                    return None
                sign = -signs[-1] if is_divisor else signs[-1]
                exponent = int((power or "1").translate(_LOWERED))
                factors.append(_Factor(symbol, sign * exponent, part.span(2)))
            is_divisor, follows_divisor = False, follows_divisor or is_divisor
    return Unit(text, tuple(factors)) if factors else None


def unit_of(label: str) -> Unit | None:
    """That of a label such as "Area (Å²)", "t [ns]" or "z / nm", if it has just one."""
    if _NOT_LINEAR.search(label):
        return None
    spans = (found.span(found.lastindex or 0) for found in _BRACKETED.finditer(label))
    units = [unit for span in spans if (unit := _parsed(label, *span))]
    return units[0] if len(units) == 1 else None


def with_amounts_in(choice: Choice, text: str) -> str:
    """The text with each amount in the chosen units, as in "within 0.6 nm" for "within 6 Å"."""

    def converted(amount: re.Match[str]) -> str:
        unit = _parsed(amount[2], 0, len(amount[2]))
        factor, symbols = unit.converted(choice) if unit else (1, "")
        if factor == 1:
            return amount[0]
        numbers = re.sub(
            _NUMBER, lambda each: f"{float(each[0].replace(',', '')) * factor:.10g}", amount[1]
        )
        return f"{numbers} {symbols}"

    return _AMOUNT.sub(converted, text) if choice else text
