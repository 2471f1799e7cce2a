"""Install the wheel, the sdist and a git URL of HEAD, each in a fresh venv, and run the demo there.

Name some of ``wheel``, ``sdist`` and ``git`` to check those alone. It needs the ``build`` package.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
KINDS = ("wheel", "sdist", "git")
PROBE = """
import sys, mdakit_membrane as mm
assert mm.__file__.startswith(sys.prefix), mm.__file__
assert mm.load_results("out")["area"].results.areas.shape == (41, 326)
for name in ("assembly", "gel", "fluid"):
    mm.example_files(name)
"""


def run(*command: str | Path, folder: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        sys.exit(f"{' '.join(map(str, command))} failed:\n{output}")


def sources(scratch: Path) -> dict[str, str | Path]:
    """Built from a clone, so that a file that was never committed is missed."""
    run("git", "clone", CHECKOUT, "clone", folder=scratch)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", folder=scratch)
    return {
        "wheel": next(scratch.glob("dist/*-py3-none-any.whl")),
        "sdist": next(scratch.glob("dist/*.tar.gz")),
        "git": f"git+{(scratch / 'clone').as_uri()}",
    }


def check(source: str | Path, folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--no-compile", source, folder=folder)
    run(programs / "mdakit-membrane", "demo", "-o", "out", folder=folder)
    run(programs / "python", "-c", PROBE, folder=folder)
    if (folder / "out" / "report.html").stat().st_size < 500_000:
        sys.exit(f"The report from {source} lacks its scripts or its maps.")


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(KINDS):
        sys.exit(f"Cannot check {', '.join(unknown)}: choose from {', '.join(KINDS)}.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        built = sources(scratch)
        for kind in sys.argv[1:] or KINDS:
            check(built[kind], scratch / kind)
            print(f"{kind}: installed, and the demo ran", flush=True)


if __name__ == "__main__":
    main()
