"""What the first release's ``analyze`` left on disk still serves."""

import gzip
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.support.commands import last_error, run, without_figures
from tests.support.oracles import assert_same

SAMPLES = Path(__file__).parent / "samples" / "v1"
ALWAYS = {"leaflets", "area", "thickness", "morphology", "phases", "domains", "neighbors"}
ANALYSES = {"raft": ALWAYS | {"surface", "insertion"}, "vesicle": ALWAYS}
ROUNDING = 1e-6
"""The samples were computed on one processor, and another may round differently."""
PROBABILITY_ROUNDING = 1e-5
"""Of a phase's probability, whose features are summed in single precision, in an order that depends
on the width of the processor's vectors. With AVX-512 the first release is 2e-6 from its own sample."""


def rough_vesicle(seed):
    """Tails of three beads let it be small."""
    beads = {name: place for name, place in build.LIPID.items() if not name.startswith("C4")}
    rng, molecules = np.random.default_rng(seed), []
    for side, radius in ((1, 53), (-1, 21)):
        outward = build.sphere_points(radius, rng)
        radii = radius + rng.normal(0, 1, (len(outward), 1))
        molecules += build.lipids(80 + radii * outward, side * outward, "DLPC", beads, seed)
    return build.universe(molecules, [160, 160, 160, 90, 90, 90])


def write_vesicle(folder):
    """The input of the vesicle's sample."""
    first, second = rough_vesicle(0), rough_vesicle(1)
    u = build.with_frames(first, [first.atoms.positions, second.atoms.positions])
    u.atoms.write(folder / "vesicle.gro")
    u.atoms.write(folder / "vesicle.xtc", frames="all")
    return folder / "vesicle.gro", folder / "vesicle.xtc"


def analyze(files, out, *more):
    return run("analyze", "-s", files[0], "-f", files[1], "-o", out, *more)


@pytest.fixture(scope="module", params=ANALYSES)
def system(request):
    return request.param


@pytest.fixture(scope="module")
def old(system, tmp_path_factory):
    """The folder of the sample."""
    folder = tmp_path_factory.mktemp(system)
    packed = (SAMPLES / f"{system}_command.h5.gz").read_bytes()
    (folder / "results.h5").write_bytes(gzip.decompress(packed))
    return folder


@pytest.fixture(scope="module")
def new(system, raft_files, tmp_path_factory):
    """The folder of the same command today."""
    folder = tmp_path_factory.mktemp(system)
    files, step = (raft_files, 10) if system == "raft" else (write_vesicle(folder), 1)
    with without_figures():
        outcome = analyze(
            files, folder / "out", "--step", step, "--only", ",".join(ANALYSES[system])
        )
    assert outcome.exit_code == 0, outcome.output
    return folder / "out"


@pytest.fixture(scope="module")
def given(system):
    """The summaries that the first release gave of the sample, and the means that it compared."""
    return json.loads((SAMPLES / f"{system}_command.json").read_text(encoding="utf-8"))


def assert_holds(found, node):
    """All that is in an HDF5 group or dataset."""
    if isinstance(node, h5py.Group):
        assert len(found) == len(node), node.name
        for key, child in node.items():
            assert_holds(found[int(key) if "is_list" in node.attrs else key], child)
    else:
        stored = node.asstr()[()] if node.dtype.kind == "S" else node[()]
        assert np.shape(found) == node.shape, node.name
        np.testing.assert_array_equal(found[:] if node.ndim else found, stored, node.name)


@pytest.mark.parametrize("lazy", [False, True])
def test_it_loads_whole(system, old, lazy):
    saved = mm.load_results(old, lazy=lazy)
    assert set(saved) == ANALYSES[system]
    with h5py.File(old / "results.h5") as file:
        for name, group in file["analyses"].items():
            assert type(saved[name]) is getattr(mm, group.attrs["class"].decode())
            assert_holds(saved[name].frames, group["frames"])
            assert_holds(saved[name].times, group["times"])
            assert len(group["results"])
            for key, node in group["results"].items():
                assert_holds(saved[name].results[key], node)


@pytest.mark.parametrize("lazy", [False, True])
def test_its_summaries_are_as_they_were(old, given, lazy):
    for name, analysis in mm.load_results(old, lazy=lazy).items():
        found, expected = analysis.summary().reset_index(), pd.DataFrame(**given[name])
        found = found.iloc[:, : expected.shape[1]]  # later releases add columns at the end
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, obj=name)


def test_it_reports(system, old, tmp_path):
    assert run("report", old, "-o", tmp_path / "page.html").exit_code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for word in {"raft": ["DIPC", "protein 4", "lamellar"], "vesicle": ["DLPC", "outer"]}[system]:
        assert word in page


def test_it_exports_the_tables_of_a_new_run(system, old, new, tmp_path):
    for name in ANALYSES[system]:
        tables = []
        for folder in (old, new):
            path = tmp_path / f"{len(tables)}_{name}.csv"
            assert run("export", folder, "-o", path, "--analysis", name).exit_code == 0
            tables.append(pd.read_csv(path))
        assert len(tables[0])
        tables[1] = tables[1].iloc[:, : tables[0].shape[1]]
        for column in tables[0].filter(regex="^p_"):
            before, now = (table.pop(column) for table in tables)
            np.testing.assert_allclose(now, before, rtol=0, atol=PROBABILITY_ROUNDING)
        pd.testing.assert_frame_equal(*tables, rtol=ROUNDING, atol=ROUNDING, obj=name)


def test_it_does_not_differ_from_a_new_run(old, new, given, tmp_path):
    table = mm.compare_runs({"old": old, "new": new}, tmp_path / "page.html")
    before, now = (table.xs(name, level="run") for name in ("old", "new"))
    assert set(now.index) >= set(before.index)
    now = now.loc[before.index]
    assert (now["difference"].abs() <= ROUNDING * (1 + now["mean"].abs())).all()
    for quantity, group, mean in given["means"]:
        assert before.loc[(quantity, group), "mean"] == pytest.approx(mean, rel=1e-9)
    assert "new and old differ" not in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert run("compare", old, new, "-o", tmp_path).exit_code == 0


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_unfinished_run_resumes_or_is_left_as_it_was(raft_files, tmp_path):
    """It was stopped by Ctrl-C after the first of its two blocks."""
    out = tmp_path / "out"
    with zipfile.ZipFile(SAMPLES / "unfinished.zip") as archive:
        archive.extractall(out)
    before = contents(out)
    outcome = analyze(raft_files, out)
    if outcome.exit_code != 0:
        assert "--force" in last_error(outcome)
        assert contents(out) == before
        return
    assert "Resuming: 24 of 41 frames" in outcome.stdout
    assert analyze(raft_files, tmp_path / "unbroken").exit_code == 0
    resumed, unbroken = mm.load_results(out), mm.load_results(tmp_path / "unbroken")
    assert list(resumed) == list(unbroken)
    for name, analysis in unbroken.items():
        assert_same(resumed[name].results, analysis.results, ROUNDING)
