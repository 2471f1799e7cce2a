"""Models that would exhaust memory are refused before they do."""

import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

from mdakit_membrane import MembraneError, PhaseModel

SAMPLES = Path(__file__).parent / "samples"


def write_lpm(path, n_atoms, n_pairs, n_samples=20):
    settings = (
        f'<m><general type="BIG"/><training n_atoms_per_molecule="{n_atoms}" rank="4" seed="7" '
        f'n_distances_per_molecule="{n_pairs}" validation_size="0.2" n_splits="1"/></m>'
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, width in (("coordinates", 2 * n_atoms), ("distances", n_pairs)):
            archive.writestr(f"model_{name}.csv", (",".join(["1"] * width) + "\n") * n_samples)
        archive.writestr("model_phases.csv", "gel\nfluid\n" * (n_samples // 2))
        archive.writestr("model_data.xml", settings)
    return path


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((50_000, 10), "50,000 atoms in a molecule, and the limit is 1,500"),
        ((12, 100_000), "100,024 features for each molecule, and the limit is 4,500"),
        ((1, 1, 300_000), "300,000 samples, and the limit is 200,000"),
    ],
)
def test_a_huge_lpm(tmp_path, sizes, message):
    with pytest.raises(MembraneError, match=message):
        PhaseModel.load(write_lpm(tmp_path / "m.lpm", *sizes))


def test_models_beyond_the_free_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("mdakit_membrane.memory.available_bytes", lambda: 1e8)
    (tmp_path / "m.phasemodel").write_text("[" + "[]," * 10**6 + "[]]")
    for path in (write_lpm(tmp_path / "m.lpm", 1000, 2000), tmp_path / "m.phasemodel"):
        with pytest.raises(MembraneError, match=r"GB of memory and 0\.1 GB are free"):
            PhaseModel.load(path)


def test_a_saved_model_of_a_huge_molecule(tmp_path):
    document = json.loads((SAMPLES / "v1/published.phasemodel").read_text())
    document["molecule"]["atom_names"] *= 200
    (tmp_path / "m").write_text(json.dumps(document))
    with pytest.raises(MembraneError, match="the limit is 1,500"):
        PhaseModel.load(tmp_path / "m")


def test_many_support_vectors_are_met_in_blocks():
    trained = PhaseModel.load(SAMPLES / "v1/published.phasemodel")._trained
    usual, rows = trained.classifier, np.tile(trained.familiarity.center, (2000, 1))
    machine = usual.svm_distances
    copies = 20_000 // len(machine.vectors)
    large = machine._replace(
        vectors=np.tile(machine.vectors, (copies, 1)),
        weights=np.tile(machine.weights / copies, (copies, 1)),
    )
    tracemalloc.start()
    found = usual._replace(svm_distances=large).probabilities(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8  # one matrix of all distances would take 3.2e8
    assert (found == usual.probabilities(rows)).all()
