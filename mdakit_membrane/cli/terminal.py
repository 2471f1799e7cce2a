"""Printing and reading text, whatever the terminal and the locale are."""

import codecs
import io
import locale
import os
import sys
from contextlib import suppress

import click


def say(line: str, err: bool = False) -> None:
    """When the reader of a pipe has left, as ``head`` does, the work is finished in silence."""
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


def allow_accents() -> None:
    """MDAnalysis reads text in the locale's encoding, and batch jobs often have ASCII."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that cannot show Å
    if codecs.lookup(locale.getpreferredencoding(False)).name != "ascii":
        return
    os.environ["PYTHONUTF8"] = "1"  # for workers that start afresh
    for name in ("C.UTF-8", "en_US.UTF-8", "UTF-8"):
        with suppress(locale.Error):
            locale.setlocale(locale.LC_CTYPE, name)
            return
