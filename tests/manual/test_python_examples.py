"""The Python examples of the README, the manual and the docstrings run."""

import doctest
import re
import runpy
import warnings
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from matplotlib.figure import Figure

import mdakit_membrane as mm
from tests.manual.pages import DOCS, PAGES, blocks_of

TUTORIALS = [page for page in PAGES if page.startswith("tutorials/")]
EXAMPLES = {page: blocks_of(page) for page in PAGES if page not in TUTORIALS} | {
    name: [each.source for each in doctest.DocTestParser().get_examples(getattr(mm, name).__doc__)]
    for name in mm.__all__
}

pytestmark = pytest.mark.filterwarnings(
    "ignore::mdakit_membrane.MembraneWarning", "ignore:Unknown masses are set to 0.0"
)


@pytest.fixture(autouse=True)
def _unrendered(monkeypatch):
    """Figures are built but not rendered, which is slow. Sphinx renders those of the tutorials."""
    render = Figure.savefig

    def save(figure, target, **options):
        if isinstance(target, str):
            Path(target).write_bytes(b"figure")
        else:
            render(figure, target, **options)

    monkeypatch.setattr(Figure, "savefig", save)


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
    """A first block that imports MDAnalysis is given no names."""
    monkeypatch.chdir(tmp_path)
    blocks, names = list(EXAMPLES[name]), {}
    source = "".join(blocks)
    if "import MDAnalysis" in blocks[0]:
        exec(compile(blocks.pop(0), name, "exec"), names)
    given = {each: getattr(mm, each) for each in mm.__all__} | earlier
    given |= {"mda": mda, "np": np, "u": raft}
    if "apl.neighbors" in source and "apl" not in names:
        given["apl"] = mm.VoronoiAPL(raft).run()
    earlier["model"].save("dppc.phasemodel")
    for folder in set(re.findall(r'"(out|apo|bound|[ab][12])"', source)):
        Path(folder).mkdir()
        earlier["apl"].save(Path(folder, "results.h5"))
    exec(compile("".join(blocks), name, "exec"), given | names)
    for written in re.findall(r'(?:save\w*|write_report|compare_runs)\(.*"(\w+\.\w+)"', source):
        assert Path(written).stat().st_size


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page, marked=True)])
def test_examples_that_cannot_run_here_name_what_exists(page):
    for block in blocks_of(page, marked=True):
        compile(block, page, "exec")
        for names in re.findall(r"from mdakit_membrane import (.+)", block):
            assert set(names.split(", ")) <= set(mm.__all__)


@pytest.mark.parametrize("page", [page for page in TUTORIALS if "force-field" not in page])
def test_a_tutorial_gives_each_notice_once(page, tmp_path, monkeypatch):
    """The one on force fields needs a real system, and has a test of its own."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mm.MembraneWarning)
        exec(compile("".join(blocks_of(page)), page, "exec"), {})
    causes = [str(each.message).rpartition(": ")[2] for each in caught]
    assert len(causes) == len(set(causes))
    assert Path(page).with_suffix(".png").name in {path.name for path in tmp_path.iterdir()}


def test_the_built_tutorials_show_notices_without_paths():
    notices_in = runpy.run_path(str(DOCS / "conf.py"))["notices_in"]
    stderr = (
        warnings.formatwarning("IProgress not found.", type("TqdmWarning", (), {}), "/a/auto.py", 2)
        + " 50%|#####     | 20/41 [00:02<00:02]\r"
        + warnings.formatwarning("Area: 4 are NaN.", mm.MembraneWarning, "/a/1.py", 6, "a.run()")
    )
    assert notices_in(stderr) == ["MembraneWarning: Area: 4 are NaN."]
