"""The command, in this process or in one of its own."""

import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from click.testing import CliRunner

from mdakit_membrane.cli.main import main
from mdakit_membrane.commands import folder
from mdakit_membrane.commands.folder import _prepare_worker
from mdakit_membrane.output.plots import figures
from mdakit_membrane.output.plots.fast import png


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def start(*arguments, **options):
    command = [sys.executable, "-m", "mdakit_membrane", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, **pipes, **options)


def _one_pixel(*_):
    return png.encoded(np.zeros((1, 1, 4), np.uint8), 130)


def _prepare_worker_without_figures(*arguments):
    figures.as_png = _one_pixel  # a spawned worker does not inherit the patch
    return _prepare_worker(*arguments)


@contextmanager
def without_figures():
    """The command's figures are one pixel each, as drawing takes longer than a short run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "as_png", _one_pixel)
        patch.setattr(folder, "_prepare_worker", _prepare_worker_without_figures)
        yield


def unwrapped(text):
    """What was printed, as if on one long line."""
    return " ".join(text.split())


def fits_a_screen(outcome):
    """A path is never broken, so the line with that of the page may be longer."""
    lines = (outcome.stdout + outcome.stderr).splitlines()
    return len(lines) <= 35 and all(len(line) <= 100 or line.startswith("Open ") for line in lines)


def last_error(outcome):
    """The one line with which a refused command ends."""
    assert outcome.exit_code == 1, outcome.output
    return outcome.stderr.splitlines()[-1]


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
