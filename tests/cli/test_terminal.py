from pathlib import Path

import pytest

from tests.support.commands import start
from tests.support.small_files import stretching_bilayer

pytestmark = pytest.mark.usefixtures("no_figures")
membrane = pytest.fixture(stretching_bilayer, autouse=True)


def test_a_closed_pipe_ends_quietly_and_loses_no_results():
    with start("analyze", "-s", "a.gro", "--only", "area", "-o", "out") as process:
        process.stdout.close()
        errors = [line for line in process.stderr if not line.startswith("Compiling")]
    assert (process.returncode, errors) == (0, [])
    assert Path("out/report.html").exists()
