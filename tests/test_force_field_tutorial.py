"""The one tutorial whose files cannot come with the package."""

import gzip
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.commands import run
from tests.systems import DATA, files
from tests.test_manual import ROOT, blocks_of

PAGE = ROOT / "docs" / "tutorials" / "force-field.md"


def test_it_runs_and_says_what_it_finds(tmp_path, monkeypatch):
    topology, trajectory = files("berger")
    monkeypatch.chdir(tmp_path)
    Path("popc.pdb").write_bytes(gzip.decompress(Path(topology).read_bytes()))
    shutil.copyfile(trajectory, "popc.xtc")
    for path in (DATA / "public" / "experiment").glob("*.json"):
        shutil.copyfile(path, path.name)
    exec("".join(blocks_of(PAGE)), names := {})
    assert names["differences"]["difference"].abs().max() == pytest.approx(0.23, abs=0.01)
    command = (
        PAGE.read_text(encoding="utf-8").split("```console\nmdakit-membrane")[1].split("```")[0]
    )
    assert run(*shlex.split(command.replace("\\\n", ""))).exit_code == 0
    for name in ("order", "density"):
        assert len(pd.read_csv(f"out/{name}_experiment.csv")) > 30
    wrong = "analyze -s popc.pdb -o no --experiment DPPC_323K_form_factor.json"
    assert "is of DPPC" in run(*wrong.split()).stderr
