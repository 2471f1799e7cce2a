import gc
import multiprocessing
import os
import tempfile
import warnings
from pathlib import Path

# The other cores run other tests. A test of threads or helpers asks with threads.at_most.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import matplotlib
import pytest

from tests.support.marks import OF_THE_RAFT, passing_over

with warnings.catch_warnings(action="ignore"):  # what it says at import depends on its version
    import MDAnalysis as mda

matplotlib.use("Agg")

BACKENDS = {
    "multiprocessing": {"backend": "multiprocessing", "n_workers": 2, "n_parts": 3},
    "dask": {"backend": "dask", "n_workers": 2},
}


def pytest_configure(config):
    gc.set_threshold(100_000)  # or the libraries' objects are searched for garbage again and again
    if method := os.environ.get("START_METHOD"):  # of workers, here and in every subprocess
        multiprocessing.set_start_method(method, force=True)
        paths = [str(Path(__file__).parent / "support" / "start_method"), os.getenv("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["PARSED_SYSTEMS"] = folder.name


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Arguments for ``run`` that split it, on each back end in turn."""
    return BACKENDS[request.param]


@pytest.fixture(
    params=[
        pytest.param(method, marks=[pytest.mark.thorough] if method == "forkserver" else [])
        for method in multiprocessing.get_all_start_methods()
    ]
)
def start_method(request):
    """Workers start in each of multiprocessing's ways in turn."""
    usual = multiprocessing.get_start_method()
    multiprocessing.set_start_method(request.param, force=True)
    yield request.param
    multiprocessing.set_start_method(usual, force=True)


@pytest.fixture(scope="session")
def raft_files(tmp_path_factory):
    from mdakit_membrane import example_files

    return example_files("raft", tmp_path_factory.mktemp("raft"))


@pytest.fixture
def raft(raft_files):
    return mda.Universe(*raft_files, to_guess=())


@pytest.fixture(scope="session")
def finished(raft_files):
    """Every analysis, by the command's names, on a few frames of the demo. Do not change them."""
    from mdakit_membrane import run_together
    from tests.membranes.systems import MAKERS

    universe = mda.Universe(*raft_files, to_guess=())
    analyses = {name: make(universe) for name, make in MAKERS.items()}
    with passing_over(*OF_THE_RAFT):
        run_together(*analyses.values(), step=5)
    return analyses


@pytest.fixture
def no_figures():
    from tests.support.commands import without_figures

    with without_figures():
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
