import numpy as np
import pytest

from tests.analyses.phases.builders import uniform
from tests.support.commands import run


@pytest.fixture
def files(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    for name in ("gel", "fluid"):
        atoms = uniform(name == "fluid").atoms
        atoms.write(f"{name}.gro")
        atoms.write(f"{name}.xtc", frames="all")


@pytest.mark.usefixtures("files")
def test_train_then_analyze(raft_files):
    outcome = run(
        *[
            "train",
            "--phase",
            "gel",
            "gel.gro",
            "gel.xtc",
            "--phase",
            "fluid",
            "fluid.gro",
            "-o",
            "m.phasemodel",
        ]
    )
    assert "recall: gel 100.0%" in outcome.stdout
    run(
        *[
            "analyze",
            "-s",
            "fluid.gro",
            "-f",
            "fluid.xtc",
            "--model",
            "m.phasemodel",
            "--skip",
            "morphology",
            "-o",
            "a",
        ]
    )
    assert np.load("a/phases.npz")["fractions"][:, 1].min() > 0.95
    run(
        "analyze",
        "-s",
        raft_files[0],
        *["--model", "m.phasemodel", "--fixed", "CHOL=sterol", "-o", "b"],
    )
    assert np.load("b/neighbors.npz")["labels"].tolist() == ["gel", "fluid", "sterol"]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train --phase gel gel.gro -o m", "two or more phases"),
        ("train --phase gel --phase fluid fluid.gro -o m", "a name and its files"),
        ("train --phase gel gel.gro --phase fluid absent.gro -o m", "no file absent.gro"),
        ("analyze -s gel.gro --model gel.xtc -o a", "not a whole phase model"),
        ("analyze -s gel.gro --fixed CHOL -o a", "DOPC=fluid"),
    ],
)
def test_bad_input(arguments, message):
    outcome = run(*arguments.split())
    assert outcome.exit_code
    assert message in outcome.stderr.splitlines()[-1]
