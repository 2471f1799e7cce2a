"""The sample of version 2: ``analyze`` on every tenth frame of the raft, in three blocks."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import mdakit_membrane as mm

SAMPLES = Path(__file__).parent / "samples" / "v2"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("v2") / "results.h5"
    path.write_bytes(gzip.decompress((SAMPLES / "raft_command.h5.gz").read_bytes()))
    return path


@pytest.mark.parametrize("lazy", [False, True])
def test_its_summaries_are_as_they_were(path, lazy):
    given = json.loads((SAMPLES / "raft_command.json").read_text(encoding="utf-8"))
    saved = mm.load_results(path, lazy=lazy)
    assert list(saved) == list(given)
    for name, columns in given.items():
        table = saved[name].summary()
        for column, values in columns.items():
            np.testing.assert_allclose(table[column], np.array(values, float), 1e-9, err_msg=name)


def test_its_values_and_maps_are_those_of_the_raft(path, raft):
    saved, live = mm.load_results(path)["area"], mm.VoronoiAPL(raft).run(step=10)
    np.testing.assert_allclose(saved.results.areas, live.results.areas, 1e-6)
    assert saved.results.areas.dtype == float
    rings = [each.radial_profile(around="protein 1")["mean"] for each in (saved, live)]
    np.testing.assert_allclose(*rings, 1e-6)
