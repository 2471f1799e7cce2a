"""Printing and reading text, whatever the terminal and the locale are."""

import codecs
import io
import locale
import os
import sys
from contextlib import suppress
from typing import Any

import click

_ASCII = {"Å": "A", "µ": "u", "±": "+-", "×": "x", "²": "^2", "³": "^3", "°": "deg"}


def say(line: str, err: bool = False) -> None:
    """Print a line. Once a pipe's reader has left, as ``head`` does, the work goes on in silence."""
    try:
        click.echo(line, err=err)
    except BrokenPipeError:
        closed = (sys.stderr if err else sys.stdout).fileno()
        numbers = [stream.fileno() for stream in (sys.stdout, sys.stderr)]
        same = [number for number in numbers if os.path.sameopenfile(number, closed)]
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for number in same:
            os.dup2(nowhere, number)
        os.close(nowhere)


def _in_ascii(error: Any) -> tuple[str, int]:
    """An error handler for `codecs`, which spells out the characters that an encoding lacks."""
    lacking = error.object[error.start : error.end]
    return "".join(_ASCII.get(each, "?") for each in lacking), error.end


def allow_any_encoding() -> None:
    """Print units on any terminal, and read UTF-8 files in the ASCII locale of a batch job."""
    codecs.register_error("in_ascii", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="in_ascii")
    if codecs.lookup(locale.getpreferredencoding(False)).name != "ascii":
        return
    # MDAnalysis reads text in the locale's encoding.
    os.environ["PYTHONUTF8"] = "1"  # for workers that start afresh
    for name in ("C.UTF-8", "en_US.UTF-8", "UTF-8"):
        with suppress(locale.Error):
            locale.setlocale(locale.LC_CTYPE, name)
            return
