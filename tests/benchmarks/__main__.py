"""``python tests/benchmarks`` prints all figures. Name some scripts to run those alone."""

import subprocess
import sys
from pathlib import Path

SCRIPTS = "flat curved grid morphology phases neighbors order tilt density together large streaming startup page"

for name in sys.argv[1:] or SCRIPTS.split():
    print(f"# {name}", flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
