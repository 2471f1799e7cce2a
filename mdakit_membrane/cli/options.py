"""Argument forms that click lacks."""

import math

import click

from mdakit_membrane.errors import MembraneError

_PS_PER_UNIT = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6, "µs": 1e6}
_ANGSTROM_PER_UNIT = {"nm": 10.0, "å": 1.0, "a": 1.0, "angstrom": 1.0}


class ManyFilesCommand(click.Command):
    """Takes ``-f a.xtc b.xtc``, as a shell pattern expands to."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for arg in args:
            follows_a_file = len(spread) > 1 and spread[-2] in ("-f", "--trajectory")
            spread += ["-f", arg] if follows_a_file and not arg.startswith("-") else [arg]
        return super().parse_args(ctx, spread)


class PhasesCommand(click.Command):
    """Takes ``--phase NAME TOP [TRAJ ...]``. The words are joined, for ``phase_words`` to split."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        joined: list[str] = []
        for arg in args:
            if len(joined) > 1 and joined[-2] == "--phase" and not arg.startswith("-"):
                joined[-1] += f"\0{arg}"
            else:
                joined.append(arg)
        return super().parse_args(ctx, joined)


def phase_words(text: str) -> list[str]:
    if "\0" not in text:
        raise click.BadParameter("give a name and its files, like --phase gel cold.tpr cold.xtc")
    return text.split("\0")


def names_in(ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    """From an option that is repeated, or that has commas."""
    return [name.strip() for text in texts for name in text.strip(",").split(",")]


def fixed_label(text: str) -> tuple[str, str]:
    species, _, label = text.partition("=")
    if not species or not label:
        raise click.BadParameter("give a species and its label, like DOPC=fluid")
    return species, label


def colors_by_group(
    ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str] | None:
    """From ``GROUP=COLOR``, or a color alone for all other groups. A group's name may hold a ``=``."""
    if not texts:
        return None
    from mdakit_membrane.output.plots.protein_colors import as_hex

    parts = [text.rpartition("=") for text in texts]
    try:
        return {name.strip() or "protein": as_hex(color.strip()) for name, _, color in parts}
    except MembraneError as error:
        raise click.BadParameter(str(error)) from None


def _number_and_unit(text: str, units: dict[str, float]) -> tuple[float, str]:
    """Split text like "20ns". A missing number is NaN, and a missing unit is empty."""
    text = text.strip()
    unit = next((unit for unit in units if text.lower().endswith(unit)), "")
    try:
        return float(text[: len(text) - len(unit)]), unit
    except ValueError:
        return math.nan, unit


def time_in_ps(text: str) -> float:
    from mdakit_membrane.system.trajectory.clock import Picoseconds

    number, unit = _number_and_unit(text, _PS_PER_UNIT)
    if math.isnan(number):
        raise click.BadParameter(f"{text!r} is no time: write ps like 500, or add a unit like 20ns")
    return Picoseconds(number * _PS_PER_UNIT[unit]) if unit else number


def time_or_auto(text: str) -> float | str:
    return "auto" if text.strip().lower() == "auto" else time_in_ps(text)


def interval_in_ps(text: str) -> float:
    number, unit = _number_and_unit(text, _PS_PER_UNIT)
    if not 0 < number < math.inf:
        raise click.BadParameter(f"{text!r} is no time between frames: write it like 100ps or 1ns")
    return float(f"{number * _PS_PER_UNIT.get(unit, 1.0):.12g}")  # so that 0.07ns is 70ps exactly


def timestep_in_ps(text: str) -> float:
    """A bare number is refused, as LAMMPS counts fs or ps by its ``units``."""
    number, unit = _number_and_unit(text, _PS_PER_UNIT)
    if not (unit and 0 < number < math.inf):
        raise click.BadParameter(f"{text!r} is no time step: give it with its unit, like 20fs")
    return float(f"{number * _PS_PER_UNIT[unit]:.12g}")  # so that 20fs is 0.02ps exactly


def length_in_angstrom(text: str) -> float:
    if text.strip().lower() in _ANGSTROM_PER_UNIT:
        return _ANGSTROM_PER_UNIT[text.strip().lower()]
    number, unit = _number_and_unit(text, _ANGSTROM_PER_UNIT)
    if not 0 < number < math.inf:
        raise click.BadParameter(
            f"{text!r} is no unit of length: write nm, Å, or the number of Å in one unit, like 8.5"
        )
    return number * _ANGSTROM_PER_UNIT.get(unit, 1.0)


def box_dimensions(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(number) for number in text.replace(",", " ").split())
    except ValueError:
        numbers = ()
    if len(numbers) not in (3, 6):
        raise click.BadParameter(
            "give three lengths in Å and optionally three angles, like 47.3,47.3,68.2"
        )
    return (*numbers, 90.0, 90.0, 90.0)[:6]


def lipid_words(text: str) -> list[str]:
    words = [word.strip() for word in text.split(":")]
    if len(words) < 3 or not all(words):
        raise click.BadParameter(
            "give a name, a head and tails, like XLP:PO4:C1A,C2A,C3A:C1B,C2B,C3B"
        )
    return words
