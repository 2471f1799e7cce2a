"""Argument forms that click lacks."""

import re

import click

_PS_PER_UNIT = {"": 1.0, "ps": 1.0, "ns": 1e3, "us": 1e6, "µs": 1e6}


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


def time_in_ps(text: str) -> float:
    match = re.fullmatch(r"\s*(.*?)\s*(ps|ns|us|µs|)\s*", text)
    try:
        return float(match[1]) * _PS_PER_UNIT[match[2]] if match else float(text)
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is no time: write ps like 500, or add a unit like 20ns"
        ) from None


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
