"""``python tests/benchmarks`` prints all figures. Name some scripts to run those alone."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
SCRIPTS = sorted({path.stem for path in FOLDER.glob("*.py")} - {"__main__", "timing", "accuracy"})

for name in sys.argv[1:] or SCRIPTS:
    print(f"# {name}", flush=True)
    subprocess.run([sys.executable, FOLDER / f"{name}.py"], check=True)
