"""The one tutorial whose files cannot come with the package."""

import gzip
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.manual.pages import blocks_of, commands_in
from tests.membranes.systems import DATA, files
from tests.support.commands import run

PAGE = "tutorials/force-field.md"


@pytest.mark.filterwarnings("ignore:Element information is missing")
def test_it_runs_and_says_what_it_finds(tmp_path, monkeypatch):
    topology, trajectory = files("berger")
    monkeypatch.chdir(tmp_path)
    Path("popc.pdb").write_bytes(gzip.decompress(Path(topology).read_bytes()))
    shutil.copyfile(trajectory, "popc.xtc")
    for path, name in zip(files("order-ua"), ("salt.tpr", "salt.xtc"), strict=True):
        shutil.copyfile(path, name)
    for path in (DATA / "public" / "experiment").glob("*.json"):
        shutil.copyfile(path, path.name)
    exec("".join(blocks_of(PAGE)), names := {})
    assert names["order"].differences()["difference"].abs().max() == pytest.approx(0.23, abs=0.01)
    rms = names["order"].rms_differences()["rms"].tolist()
    assert rms[:3] == pytest.approx([0.013, 0.023, 0.141], abs=0.001)
    assert names["density"].chi_squared()["chi_squared"].item() == pytest.approx(12.36, abs=0.01)
    hydration, atoms = names["hydration"], names["hydration"].by_atom().set_index("atom")["mean"]
    assert hydration.results.waters.mean() == pytest.approx(7.7, abs=0.05)
    assert hydration.results.n_waters.mean() / 128 == pytest.approx(6.1, abs=0.05)
    assert atoms[["O9", "O10", "O16", "O35"]].tolist() == pytest.approx(
        [2.1, 2.1, 1.9, 0.9], abs=0.05
    )
    assert names["potential"].results.dipole_potential == pytest.approx(0.57, abs=0.01)
    assert names["ions"].ion_summary().loc["Cs", "mean"] == pytest.approx(18, abs=0.5)
    for command in commands_in("".join(blocks_of(PAGE, "console"))):
        assert run(*command).exit_code == 0
    assert Path("salt/potential.csv").exists() and Path("salt/hydration_ions.csv").exists()
    for name in ("order", "density"):
        assert len(pd.read_csv(f"out/{name}_experiment.csv")) > 30
    wrong = "analyze -s popc.pdb -o no --experiment DPPC_323K_form_factor.json"
    assert "is of DPPC" in run(*wrong.split()).stderr
