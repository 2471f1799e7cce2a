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


def time_in_ps(text: str) -> float:
    match = re.fullmatch(r"\s*(.*?)\s*(ps|ns|us|µs|)\s*", text)
    try:
        return float(match[1]) * _PS_PER_UNIT[match[2]] if match else float(text)
    except ValueError:
        raise ValueError(
            f"{text!r} is no time: write ps like 500, or add a unit like 20ns"
        ) from None


def box_dimensions(text: str) -> tuple[float, ...]:
    numbers = tuple(float(number) for number in text.replace(",", " ").split())
    if len(numbers) not in (3, 6):
        raise ValueError("give three lengths in Å and optionally three angles, like 47.3,47.3,68.2")
    return (*numbers, 90.0, 90.0, 90.0)[:6]
