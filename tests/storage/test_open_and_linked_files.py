"""Files of results that are held open, or whose links were changed."""

import h5py
import pytest
from numpy.testing import assert_array_equal

from mdakit_membrane import MembraneError, load_results, save_results
from mdakit_membrane.commands.record import Record


@pytest.fixture
def path(finished, tmp_path):
    save_results({"area": finished["area"]}, tmp_path / "results.h5")
    return tmp_path / "results.h5"


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_a_file_that_h5py_holds_open(finished, path, mode, locking):
    with h5py.File(path, mode, locking=locking) as held:
        for lazy in (False, True):
            found = load_results(path, lazy=lazy)["area"].results.areas
            assert_array_equal(found, finished["area"].results.areas)
        assert "area" in held["analyses"]


@pytest.mark.parametrize("name", ["analyses/area/results/nest", "command"])
def test_groups_that_are_linked_many_times_over(path, name):
    with h5py.File(path, "r+") as file:
        group = file.create_group(name)
        for _ in range(6):
            inner = group.create_group("0")
            for link in range(1, 20):
                group[str(link)] = inner
            group = inner
    with pytest.raises(MembraneError, match="hard links"):
        load_results(path)
    if name == "command":
        with pytest.raises(MembraneError, match="damaged"):
            Record.of(path)


def test_plain_hard_links_load(path):
    with h5py.File(path, "r+") as file:
        file["analyses/again"] = file["analyses/area"]
        for link in range(50):
            file[f"times {link}"] = file["analyses/area/times"]
    assert set(load_results(path)) == {"area", "again"}


def test_h5py_opens_a_file_that_was_loaded_lazily(path):
    saved = load_results(path, lazy=True)
    with h5py.File(path) as file:
        assert list(file["analyses"]) == list(saved)
