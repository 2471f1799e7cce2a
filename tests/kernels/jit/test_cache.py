import gc
import importlib
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock

import mdakit_membrane
from mdakit_membrane.kernels.jit import cache, locks
from tests.support.commands import python

EXTENSIONS = """
from numba.extending import intrinsic, overload

@intrinsic
def shift(_, x):
    return x(x), lambda context, builder, *_: context.get_constant(x, 0.0)

def taught():
    pass

overload(taught)(lambda: lambda: 0)
"""
HELPERS = """
from typing import NamedTuple
import numpy as np
from extensions import shift, taught
from mdakit_membrane.kernels.jit.decorators import kernel, leaf, summing_leaf

SCALE, TABLE = 2.0, np.array([1.0, 0.0])

class Pair(NamedTuple):
    a: float
    b: float

@leaf
def inner(x, extra=0.0):
    return SCALE * x + TABLE[0] + shift(x) + extra

@kernel
def outer(x):
    return inner(x)
"""
KERNELS = """
import helpers
from mdakit_membrane.kernels.jit.decorators import kernel

@kernel
def first(pair):
    return helpers.outer(pair.a)

@kernel
def second(x):
    return x + 1

@kernel
def third():
    return helpers.taught()
"""
MODULES = {"extensions": EXTENSIONS, "helpers": HELPERS, "tiny": KERNELS}
ONE_KERNEL = """
import sys, numpy
from mdakit_membrane.kernels.jit.decorators import kernel
print(kernel(lambda n: numpy.empty(n))(3).shape, "numba.np.arrayobj" in sys.modules)
"""
compiled = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def test_only_the_first_run_says_that_it_compiles_and_loads_the_compiler(tmp_path):
    first, second = (
        python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_DISABLE_JIT="0") for _ in range(2)
    )
    assert (first.stdout, second.stdout) == ("(3,) True\n", "(3,) False\n")
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
    assert [path.suffix for path in tmp_path.glob("*/*")] == [".nbc"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "cache").mkdir()
    monkeypatch.setattr(cache, "cache_folder", lambda: str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def install(folder, tmp_path, monkeypatch):
    """Imports a fresh copy of the modules above, from a new place and with one edit."""

    def install(old="", new=""):
        place = Path(tempfile.mkdtemp(dir=tmp_path))
        monkeypatch.syspath_prepend(place)
        for name, source in MODULES.items():
            (place / f"{name}.py").write_text(source.replace(old, new))
            sys.modules.pop(name, None)
        return importlib.import_module("tiny")

    yield install
    for name in MODULES:
        sys.modules.pop(name, None)


def outcome(kernel, *arguments):
    return kernel(*arguments), "compiled" if kernel.stats.cache_misses else "loaded"


@compiled
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("\n@leaf", "\n# A comment\n\n\n@leaf", (7, "loaded")),
        ("SCALE * x", "SCALE + x", (6, "compiled")),
        ("= 2.0", "= 3.0", (10, "compiled")),
        ("[1.0, 0.0]", "[2.0, 0.0]", (8, "compiled")),
        ("(x, 0.0)", "(x, 1.0)", (8, "compiled")),
        ("lambda: 0", "lambda: 1", (7, "compiled")),
        ("extra=0.0", "extra=1.0", (8, "compiled")),
        ("@leaf", "@summing_leaf", (7, "compiled")),
        ("a: float\n    b:", "b: float\n    a:", (11, "compiled")),
    ],
)
def test_an_edit_recompiles_the_kernels_that_reach_it(install, old, new, expected):
    tiny = install()
    assert (tiny.first(tiny.helpers.Pair(3.0, 5.0)), tiny.second(1)) == (7, 2)
    tiny = install(old, new)
    assert outcome(tiny.first, tiny.helpers.Pair(3.0, 5.0)) == expected
    assert outcome(tiny.second, 1) == (2, "loaded")


@compiled
def test_an_edit_to_an_overload_is_noticed(install):
    assert install().third() == 0
    assert outcome(install().third) == (0, "loaded")
    assert install("lambda: 0", "lambda: 1").third() == 1


SCATTERED = {
    "shared/helpers.py": """
from mdakit_membrane.kernels.jit.decorators import leaf

def taught():
    pass

@leaf
def double(x):
    return 2 * x
""",
    "elsewhere/overloads.py": """
from numba.extending import overload
from mdakit_membrane.shared.helpers import taught

overload(taught)(lambda: lambda: 10)
""",
    "method/kernels.py": """
import mdakit_membrane.elsewhere.overloads
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.shared.helpers import double, taught

for each in (lambda: double(3), lambda: taught(), lambda: 1):
    each = kernel(each)
    print(each(), "compiled" if each.stats.cache_misses else "loaded")
""",
}


@compiled
def test_an_edit_in_another_folder_of_the_package_recompiles_what_reaches_it(tmp_path):
    package = tmp_path / "mdakit_membrane"
    unneeded = shutil.ignore_patterns("__pycache__", "data", "web")
    shutil.copytree(Path(mdakit_membrane.__file__).parent, package, ignore=unneeded)

    def outcomes(*edits):
        for name, source in SCATTERED.items():
            for old, new in edits:
                source = source.replace(old, new)
            (package / name).parent.mkdir(exist_ok=True)
            (package / name).write_text(source)
        code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import mdakit_membrane.method.kernels"
        run = python(code, NUMBA_CACHE_DIR=str(tmp_path), PYTHONDONTWRITEBYTECODE="1")
        return run.stdout.splitlines()

    assert outcomes() == ["6 compiled", "10 compiled", "1 compiled"]
    edited = outcomes(("lambda: 10", "lambda: 20"))
    assert edited == ["6 loaded", "20 compiled", "1 loaded"]
    edited = outcomes(("2 * x", "4 * x"))
    assert (edited[0], edited[2]) == ("12 compiled", "1 loaded")


@compiled
def test_each_type_of_argument_has_its_own_code(install):
    install().second(1), install().second(0.5)
    second = install().second
    assert [outcome(second, x) for x in (0.5, 1)] == [(1.5, "loaded"), (2, "loaded")]


@compiled
@pytest.mark.parametrize("damage", ["empty", "cut", "flipped"])
def test_a_damaged_file_is_compiled_again_and_mended(install, folder, damage):
    install().second(1)
    (path,) = folder.iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes({"empty": b"", "cut": path.read_bytes()[:-9], "flipped": content}[damage])
    assert [outcome(install().second, 1) for _ in range(2)] == [(2, "compiled"), (2, "loaded")]


@compiled
def test_a_cache_whose_files_cannot_be_written(install, folder):
    """Not even root can read or replace a folder as if it were a file."""
    install().second(1)
    (path,) = folder.iterdir()
    path.unlink()
    path.mkdir()
    assert outcome(install().second, 1) == (2, "compiled")
    assert list(folder.iterdir()) == [path]


@compiled
def test_the_files_that_were_longest_unused_go(install, folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 250_000)
    for days, size in {1: 100_000, 2: 100_000, 3: 100_000}.items():
        (folder / str(days)).write_bytes(bytes(size))
        os.utime(folder / str(days), (time.time() - days * 86400,) * 2)
    install().second(1)
    assert sorted(path.name[:6] for path in folder.iterdir()) == ["1", "2", "second"]


@compiled
def test_a_kernel_that_another_is_compiling_is_not_compiled_again(install, folder, monkeypatch):
    install().second(1)
    (path,) = folder.iterdir()
    aside = path.rename(folder / "aside")
    with FileLock(path.with_suffix(".lock")) as lock:
        with monkeypatch.context() as patch, pytest.raises(locks.Locked):
            patch.setattr(locks, "_waits", False)
            install().second(1)
        with locks.on_first_lock(lambda: (aside.rename(path), lock.release())):
            assert outcome(install().second, 1) == (2, "loaded")


@compiled
def test_a_users_own_function_can_call_what_a_kernel_has_compiled(install):
    helpers = install().helpers
    outer = helpers.outer
    assert outer(1.0) == 3
    assert numba.njit(lambda x: np.full(2, outer(x)))(2.0).tolist() == [5, 5]
    assert gc.isenabled()
