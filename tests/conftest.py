import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and slow the other workers

import matplotlib
import pytest

matplotlib.use("Agg")

BACKENDS = {
    "multiprocessing": {"backend": "multiprocessing", "n_workers": 2, "n_parts": 3},
    "dask": {"backend": "dask", "n_workers": 2},
}


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Arguments for ``run`` that split it, on each back end in turn."""
    return BACKENDS[request.param]


@pytest.fixture(scope="session")
def raft_files(tmp_path_factory):
    from mdakit_membrane import example_files

    return example_files("raft", tmp_path_factory.mktemp("raft"))


@pytest.fixture
def raft(raft_files):
    import MDAnalysis as mda

    return mda.Universe(*raft_files, to_guess=())


@pytest.fixture(scope="session")
def finished(raft_files):
    """Every analysis, by the command's names, on a few frames of the demo. Do not change them."""
    import MDAnalysis as mda

    from mdakit_membrane import run_together
    from tests.systems import MAKERS

    universe = mda.Universe(*raft_files, to_guess=())
    analyses = {name: make(universe) for name, make in MAKERS.items()}
    run_together(*analyses.values(), step=5)
    return analyses


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
