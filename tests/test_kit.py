"""The registry's entry, the citation file and duecredit agree with the package."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import mdakit_membrane as mm
from mdakit_membrane import citations

ROOT = Path(__file__).parents[1]
PAPERS = [citations.APL_VORO, citations.WEIGHTED_GRID, citations.MINKOWSKI, citations.MLLPA]
REGISTRY_KEYS = {
    "project_name", "authors", "maintainers", "description", "keywords", "license", "project_home",
    "documentation_home", "documentation_type", "install", "src_install", "import_name",
    "python_requires", "mdanalysis_requires", "run_tests", "test_dependencies", "project_org",
    "development_status", "publications",
}  # fmt: skip


def read_yaml(name):
    return pytest.importorskip("yaml").safe_load((ROOT / name).read_text(encoding="utf-8"))


def test_the_registrys_entry():
    entry = read_yaml("metadata.yaml")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (entry["project_name"], entry["license"]) == (project["name"], project["license"])
    assert entry["python_requires"] == project["requires-python"]
    assert f"MDAnalysis{entry['mdanalysis_requires']}" in project["dependencies"]
    assert entry["publications"] == [f"https://doi.org/{paper.doi}" for paper in PAPERS]
    assert {key for key, value in entry.items() if value} >= REGISTRY_KEYS
    assert entry["description"] == f"{project['description']}."
    assert entry["keywords"] == project["keywords"]
    needed = [re.match(r"[\w-]+", each)[0] for each in project["optional-dependencies"]["test"]]
    assert entry["test_dependencies"] == [f"pip install {' '.join(needed)}"]


def test_the_registry_installs_from_the_repository_and_not_by_name():
    entry = read_yaml("metadata.yaml")
    for command in entry["install"] + entry["src_install"]:
        assert command.startswith(f"pip install git+{entry['project_home']}@")


def test_the_citation_file():
    citation = read_yaml("CITATION.cff")
    assert citation["version"] == mm.__version__
    assert [each["doi"] for each in citation["references"]] == [paper.doi for paper in PAPERS]


_CITED = """
import os, sys, MDAnalysis as mda, mdakit_membrane as mm
from MDAnalysis.due import due
u = mda.Universe(*mm.example_files("raft"), to_guess=())
for kind in (mm.VoronoiAPL, mm.GridSurfaceArea, mm.MinkowskiMorphology, mm.LipidPhaseClassifier):
    kind(u).run(stop=1)
    print(*{key.entry_key for key in due.citations if key.path.startswith("mdakit_membrane")})
sys.stdout.flush()
os._exit(0)  # at its exit, duecredit would look the papers up online
"""


def test_duecredit_is_told_of_each_method_once_it_is_used(tmp_path):
    pytest.importorskip("duecredit")
    environment = os.environ | {"DUECREDIT_ENABLE": "yes", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", _CITED]
    lines = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).splitlines()
    assert [set(line.split()) for line in lines] == [
        {paper.doi for paper in PAPERS[:count]} for count in range(1, 5)
    ]
