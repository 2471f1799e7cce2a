"""The examples of the README, the manual and the docstrings run. Sphinx runs the tutorials."""

import doctest
import re
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_membrane as mm

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"(<!-- not run.*\n)?```python\n((?s:.*?))```")


def blocks_of(page):
    return [code for skip, code in _BLOCK.findall(page.read_text(encoding="utf-8")) if not skip]


EXAMPLES = {page.name: blocks_of(page) for page in sorted((ROOT / "docs").glob("*.md"))} | {
    name: [each.source for each in doctest.DocTestParser().get_examples(getattr(mm, name).__doc__)]
    for name in mm.__all__
}


def example(name):
    return mda.Universe(*mm.example_files(name), to_guess=())


@pytest.fixture(scope="module")
def earlier(finished):
    """What examples take as given."""
    cold, hot = example("gel"), example("fluid")
    frames = [ts.positions.copy() for u in (cold, hot) for ts in u.trajectory]
    boxes = [ts.dimensions.copy() for u in (cold, hot) for ts in u.trajectory]
    ramp = example("gel").load_new(np.array(frames), dimensions=np.array(boxes))
    model = mm.PhaseModel.train({"gel": cold, "fluid": hot})
    beads = np.array([[0, 0, 0], [0, 0, 4.0]]) + np.random.default_rng(0).uniform(0, 50, (20, 1, 3))
    return {
        "cold": cold, "hot": hot, "hotter": example("fluid"), "ramp": ramp, "model": model,
        "runs": {275: cold, 335: hot}, "apl": finished["area"], "thickness": finished["thickness"],
        "phases": finished["phases"], "molecules": beads, "normals": np.ones(20), "leaflets": np.ones(20),
    }  # fmt: skip


@pytest.mark.filterwarnings("ignore:Found no information|Found missing")
@pytest.mark.parametrize("name", [name for name, blocks in EXAMPLES.items() if blocks])
def test_examples(name, earlier, raft, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "".join(EXAMPLES[name])
    names = (
        {each: getattr(mm, each) for each in mm.__all__}
        | earlier
        | {"mda": mda, "np": np, "u": raft}
    )
    if "apl.neighbors" in source:
        names["apl"] = mm.VoronoiAPL(raft).run()
    earlier["model"].save("dppc.phasemodel")
    for folder in re.findall(r'"(out|apo|bound)"', source):
        Path(folder).mkdir()
        earlier["apl"].save(Path(folder, "results.h5"))
    exec(compile(source, name, "exec"), names)
    for written in re.findall(r'(?:save\w*|write_report|compare_runs)\(.*"(\w+\.\w+)"', source):
        assert Path(written).stat().st_size
