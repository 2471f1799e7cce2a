import os
import subprocess
import sys
import tempfile

import pytest

from mdakit_membrane.kernels import cache

ONE_KERNEL = """
import numpy
from mdakit_membrane.kernels.planar import span_and_mean
print(span_and_mean(numpy.arange(3.0)))
"""


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_help_and_the_import_load_nothing_heavy():
    code = "import sys, mdakit_membrane.cli.main; print(*sys.modules)"
    assert {"click", "numpy", "numba", "MDAnalysis"} & set(python(code).stdout.split()) == {"click"}
    code = "import sys; from mdakit_membrane import VoronoiAPL; print(*sys.modules)"
    assert {"numba", "sklearn", "pandas", "dask"} & set(python(code).stdout.split()) == {"numba"}


def test_only_the_first_run_compiles_and_says_so(tmp_path):
    first, second = (
        python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0") for _ in range(2)
    )
    assert first.stdout == second.stdout == "(2.0, 1.0)\n"
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    def start():
        return python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0")

    start()
    (path,) = tmp_path.rglob("*.nbc")
    os.truncate(path, path.stat().st_size // 2)
    second, third = start(), start()
    assert second.stdout == third.stdout == "(2.0, 1.0)\n"
    assert (second.stderr.count("Compiling"), third.stderr) == (1, "")


def test_a_cache_whose_files_cannot_be_written(tmp_path):
    """Not even root can read or replace a folder as if it were a file."""
    python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0")
    for path in list(tmp_path.rglob("*.nb?")):
        path.unlink()
        path.mkdir()
    again = python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0")
    assert again.stdout == "(2.0, 1.0)\n"


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """An install in whose ``__pycache__`` not even root can write, as it is a file."""
    for name in ("__pycache__", "kernel.py"):
        (tmp_path / name).touch()
    monkeypatch.setattr(cache, "_KERNELS", tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return cache.cache_folder.__wrapped__


def test_a_read_only_install_gets_a_cache(read_only, tmp_path, monkeypatch):
    assert read_only().startswith(str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert read_only().startswith(str(tmp_path / "mdakit-membrane-"))
    if hasattr(os, "getuid"):
        next(tmp_path.glob("mdakit-membrane-*")).chmod(0o777)
        assert read_only() is None
