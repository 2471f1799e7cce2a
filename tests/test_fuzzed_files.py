"""A damaged file is read, or refused with a MembraneError. ``FUZZ_SECONDS=180`` searches further."""

import gzip
import os
import random
import time
import traceback
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.system.trajectory.index_file import read_index
from tests.analyses.phases.builders import uniform, write_lpm
from tests.support import mutations
from tests.support.oracles import assert_same

TESTS = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::mdakit_membrane.MembraneWarning")  # any may come


def fuzz(path, content, damages, read, n_quick):
    """For each line that fails, one file stays beside ``path``."""
    deadline = time.monotonic() + float(os.environ.get("FUZZ_SECONDS", 0))
    n_refused, failures = 0, {}
    for seed in count():
        if seed >= n_quick and time.monotonic() > deadline:
            break
        rng = random.Random(seed)
        path.write_bytes(rng.choice(damages)(content, rng))
        try:
            read(path)
        except mm.MembraneError:
            n_refused += 1
        except Exception as error:
            stack = traceback.extract_tb(error.__traceback__)
            own = [each for each in stack if "site-packages" not in each.filename][-1]
            if (place := f"{Path(own.filename).name}:{own.lineno}") not in failures:
                failures[place] = (
                    f"{place}: {error!r:.200}, in {path.rename(path.with_stem(str(seed)))}"
                )
    print(f"{n_refused} of {seed} files were refused")
    assert not failures, "\n".join(failures.values())
    assert n_refused


def test_index_files(tmp_path):
    def read(path):
        for atoms in read_index(path, 50).values():
            assert ((atoms >= 0) & (atoms < 50)).all()

    content = "[ System ]\n1 2 3 4\n5 6\n; note\n[ Köpfe ]\n 2\t50\n[ none ]\n".encode()
    fuzz(tmp_path / "a.ndx", content, [mutations.damage_bytes, mutations.damage_words], read, 300)


def apply_model(path, universe):
    phases = mm.LipidPhaseClassifier(universe, "resname DPPC", model=path).run(stop=1)
    assert np.allclose(phases.results.probabilities.sum(axis=-1), 1)


@pytest.mark.parametrize("method", ["environment", "published"])
def test_models(tmp_path, method):
    content, u = (
        (TESTS / f"analyses/phases/models/samples/v1/{method}.phasemodel").read_bytes(),
        uniform(True, 1),
    )
    damages = [mutations.damage_bytes, mutations.damage_words, *[mutations.damage_json] * 3]
    fuzz(tmp_path / "a.phasemodel", content, damages, lambda path: apply_model(path, u), 60)


def test_mllpa_models(tmp_path):
    runs = {"gel": uniform(False, 1), "fluid": uniform(True, 1)}
    content = write_lpm(tmp_path / "a.lpm", runs).read_bytes()
    damages = [mutations.damage_bytes, *[mutations.damage_member] * 3]
    fuzz(tmp_path / "a.lpm", content, damages, lambda path: apply_model(path, runs["gel"]), 40)


@pytest.fixture
def results():
    return gzip.decompress((TESTS / "storage/samples/v1/flat.h5.gz").read_bytes())


def test_damaged_bytes_never_change_a_result(tmp_path, results):
    (tmp_path / "sample.h5").write_bytes(results)
    whole = mm.load_results(tmp_path / "sample.h5")
    mm.save_results(whole, tmp_path / "whole.h5")
    results = (tmp_path / "whole.h5").read_bytes()

    def read(path):
        loaded = mm.load_results(path)
        assert list(loaded) == list(whole)
        for name, analysis in loaded.items():
            assert_same(analysis.results, whole[name].results)
            assert_same(analysis.internal, whole[name].internal)

    fuzz(tmp_path / "a.h5", results, [mutations.damage_bytes], read, 15)


def test_edited_results(tmp_path, results):
    def read(path):
        loaded = mm.load_results(path)
        for analysis in loaded.values():
            with suppress(mm.MembraneError):
                assert len(analysis.summary().columns)
                assert len(analysis.to_dataframe().columns)
        mm.write_report(loaded)

    fuzz(tmp_path / "a.h5", results, [mutations.damage_node], read, 8)
