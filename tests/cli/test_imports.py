from tests.support.commands import python


def test_the_help_and_the_import_load_nothing_heavy():
    code = "import sys, mdakit_membrane.cli.main; print(*sys.modules)"
    assert {"click", "numpy", "numba", "MDAnalysis"} & set(python(code).stdout.split()) == {"click"}
    code = "import sys; from mdakit_membrane import VoronoiAPL; print(*sys.modules)"
    assert {"numba", "sklearn", "pandas", "dask"} & set(python(code).stdout.split()) == {"numba"}
