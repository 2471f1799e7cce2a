"""Which folder holds the compiled kernels: one that this user, and no other, can write to."""

import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import pytest

from mdakit_membrane import MembraneWarning
from mdakit_membrane.kernels.jit import cache

posix = pytest.mark.skipif(sys.platform == "win32", reason="folders have no owner and mode")
cache_folder = cache.cache_folder.__wrapped__


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """NUMBA_CACHE_DIR, in an install whose ``__pycache__`` is a file: not even root can write in it."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "chosen").mkdir(mode=0o755)
    monkeypatch.setattr(cache, "_IN_PACKAGE", tmp_path / "__pycache__")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return tmp_path / "chosen"


def assert_passed_over(folder, tmp_path):
    with pytest.warns(MembraneWarning, match="Other users can write") as caught:
        assert cache_folder().startswith(str(tmp_path / "home"))
    assert [f"to {folder}," in str(each.message) for each in caught] == [True]


def test_a_read_only_install_gets_a_cache(chosen, tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    assert cache_folder().startswith(str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cache_folder().startswith(str(tmp_path / "mdakit-membrane-"))
    if sys.platform != "win32":
        next(tmp_path.glob("mdakit-membrane-*")).chmod(0o777)
        with pytest.warns(MembraneWarning, match="Other users can write"):
            assert cache_folder() is None


@posix
@pytest.mark.parametrize("mode", [0o777, 0o1777, 0o757])
@pytest.mark.parametrize("inner", ["", "membrane-kernels"])
def test_a_folder_that_all_can_write_to_is_passed_over(chosen, tmp_path, inner, mode):
    (chosen / inner).mkdir(exist_ok=True)
    (chosen / inner).chmod(mode)
    assert_passed_over(chosen / inner, tmp_path)


@posix
@pytest.mark.parametrize(
    ("group", "members", "is_safe"),
    [("ada", [], True), ("ada", ["ada"], True), ("ada", ["bob"], False), ("lab", [], False)],
)
def test_only_a_personal_group_may_write(chosen, tmp_path, monkeypatch, group, members, is_safe):
    monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name="ada"))
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=group, gr_mem=members))
    chosen.chmod(0o775)
    if is_safe:
        assert cache_folder() == str(chosen / "membrane-kernels")
    else:
        assert_passed_over(chosen, tmp_path)


@posix
@pytest.mark.parametrize("is_link", [False, True])
def test_another_users_folder_or_link_is_passed_over(chosen, tmp_path, is_link):
    if os.geteuid() != 0:
        pytest.skip("only root can give a folder away")
    if is_link:
        chosen.symlink_to(chosen.rename(tmp_path / "target"))
    os.lchown(chosen, 12345, -1)
    assert_passed_over(chosen, tmp_path)


@posix
def test_new_folders_are_private_whatever_the_umask(chosen):
    chosen.rmdir()
    usual = os.umask(0)
    try:
        assert cache_folder() == cache_folder() == str(chosen / "membrane-kernels")
    finally:
        os.umask(usual)


def test_modes_do_not_count_on_windows(chosen, monkeypatch):
    """There, every folder that is not read-only shows as writable by all."""
    chosen.chmod(0o777)
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform="win32"))
    assert cache_folder() == str(chosen / "membrane-kernels")


@posix
def test_a_run_warns_once_and_leaves_the_shared_folder_alone(chosen):
    chosen.chmod(0o777)
    code = "from mdakit_membrane.kernels import pbc, cell_list"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(chosen), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-W", "always", "-c", code]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert run.stderr.count("MembraneWarning: Other users can write") == 1
    assert not list(chosen.iterdir())
