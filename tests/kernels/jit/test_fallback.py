"""With a numba whose internals have moved, kernels use numba's own compiling and cache."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mdakit_membrane

PACKAGE = Path(mdakit_membrane.__file__).parent
HELPER = """
from mdakit_membrane.kernels.jit.decorators import kernel, leaf
from mdakit_membrane.kernels.simd import load, total

@leaf
def summed(values):
    return 2 * total(load(values, 0))

@kernel
def inner(values):
    return summed(values)
"""
PROGRAM = """
import numpy as np
from mdakit_membrane.helper import inner
from mdakit_membrane.kernels.jit.decorators import kernel

outer = kernel(lambda values: inner(values) + 1)
print(inner(np.ones(4)), outer(np.ones(4)))
"""
KEPT = "Compiling kernels, which takes a minute or two. They are kept for later runs.\n"
AT_IMPORT, AT_FIRST_COMPILE = "NullCache", "_reduce"
OTHERS = [
    "CPUDispatcher",
    "CompileResult",
    "_cache",
    "_defined_symbols",
    "_final_module",
    "_numba_type_",
    "_rebuild",
    "caching",
    "cgutils",
    "compiler_lock",
    "cpu_target",
    "global_compiler_lock",
    "has_dynamic_globals",
    "load_overload",
    "magic_tuple",
    "no_cfunc_wrapper",
    "no_cpython_wrapper",
    "normalize_signature",
    "rtsys",
    "save_overload",
    "serialize",
    "sigutils",
    "targetoptions",
]


@pytest.fixture
def run(tmp_path):
    """Runs the program in a copy of the package, with a name changed in numba."""
    package = tmp_path / "mdakit_membrane"
    shutil.copytree(PACKAGE / "kernels", package / "kernels", ignore=lambda *_: ["__pycache__"])
    shutil.copy(PACKAGE / "errors.py", package)
    for name, source in {"__init__": "", "helper": HELPER, "program": PROGRAM}.items():
        (package / f"{name}.py").write_text(source)

    def run(name, module="program"):
        script = Path(__file__).with_name("renamed_numba.py")
        settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}
        done = subprocess.run(
            [sys.executable, script, name, f"mdakit_membrane.{module}"],
            env=os.environ | settings | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return run


@pytest.mark.parametrize("name", [AT_IMPORT, AT_FIRST_COMPILE])
def test_numbas_cache_is_used_and_follows_an_edited_helper(run, tmp_path, name):
    assert run(name) == ("8.0 9.0", KEPT)
    assert len(list(tmp_path.glob("cache/**/*.nbi"))) == 2  # numba's index of each kernel
    assert run(name) == ("8.0 9.0", "")
    (tmp_path / "mdakit_membrane/helper.py").write_text(HELPER.replace("2 *", "3 *"))
    assert run(name) == ("12.0 13.0", KEPT)


@pytest.mark.thorough
@pytest.mark.parametrize("name", OTHERS)
def test_kernels_are_kept_whichever_name_has_moved(run, name):
    assert [run(name), run(name)] == [("8.0 9.0", KEPT), ("8.0 9.0", "")]


@pytest.mark.thorough
def test_an_upgrade_under_a_running_program_does_not_keep_its_old_code(run, tmp_path):
    upgrade = f"""
from pathlib import Path
import mdakit_membrane.helper
Path(mdakit_membrane.helper.__file__).write_text({HELPER.replace("2 *", "3 *")!r})
import mdakit_membrane.program
"""
    (tmp_path / "mdakit_membrane/upgrade.py").write_text(upgrade)
    output, notice = run(AT_FIRST_COMPILE, "upgrade")
    assert (output, "cannot be kept" in notice) == ("8.0 9.0", True)
    assert run(AT_FIRST_COMPILE) == ("12.0 13.0", KEPT)


@pytest.mark.thorough
def test_nothing_is_kept_where_numba_would_choose_another_folder(run, tmp_path):
    output, notice = run(f"{AT_IMPORT},CACHE_DIR")
    assert (output, "cannot be kept" in notice) == ("8.0 9.0", True)
    assert not list(tmp_path.rglob("*.nbi"))


def test_numbas_private_modules_have_one_home():
    """The fallback uses ``numba.core.event``, which numba documents."""
    users = {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if re.search(r"(from|import) numba\.(?!extending)", path.read_text(encoding="utf-8"))
    }
    outside = {name for name in users if not name.startswith("kernels/jit/internals/")}
    assert outside == {"kernels/jit/fallback.py"}
