"""The command prints whatever the output's encoding is."""

import os

import pytest
from click.testing import CliRunner

from mdakit_membrane.cli.main import main
from tests.support.commands import start


@pytest.mark.parametrize("encoding", ["ascii", "cp1251", "latin-1", "gbk"])
@pytest.mark.parametrize("command", ["", *main.commands])
def test_every_help_prints(command, encoding):
    outcome = CliRunner(charset=encoding).invoke(main, [*command.split(), "--help"])
    assert (outcome.exit_code, outcome.exception) == (0, None)
    assert b"Usage:" in outcome.stdout_bytes


def test_units_are_spelled_out_in_a_real_process():
    environment = os.environ | {"PYTHONIOENCODING": "cp1251"}
    assert "In A, for files" in start("analyze", "--help", env=environment).communicate()[0]
    refused = start("inspect", "-s", "a.gro", "--box", "1", env=environment)
    assert "three lengths in A and" in refused.communicate()[1]


def test_the_tables_print(raft_files, tmp_path, no_figures):
    files = ["-s", str(raft_files[0]), "-f", str(raft_files[1]), "-o", str(tmp_path)]
    outcome = CliRunner(charset="cp1251").invoke(main, ["analyze", *files, "--only", "area", "-v"])
    assert outcome.exit_code == 0
    assert "Area per lipid (A^2)" in outcome.stdout
