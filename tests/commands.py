"""The command, in this process or in one of its own."""

import subprocess
import sys

from click.testing import CliRunner

from mdakit_membrane.cli.main import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def start(*arguments, **options):
    command = [sys.executable, "-m", "mdakit_membrane", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, **pipes, **options)


def last_error(outcome):
    """The one line with which a refused command ends."""
    assert outcome.exit_code == 1, outcome.output
    return outcome.stderr.splitlines()[-1]
