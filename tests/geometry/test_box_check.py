"""Unwrapped and averaged coordinates, and CHARMM's cell, are measured rightly or named."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.formats.libdcd import DCDFile
from MDAnalysis.transformations import NoJump, PositionAverager, rotateby
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn
from tests.support.small_files import saved
from tests.support.trajectories import in_memory, input_warnings, write

pytestmark = pytest.mark.filterwarnings("ignore:NoJump", "ignore:Cannot average position")


def diffusing(cell="square", seed=0, jitter=1.5):
    """Sixty wrapped frames under a barostat. Rows of lipids slide past each other."""
    rng, box = np.random.default_rng(seed), np.array(build.CELLS[cell], float)
    u = build.universe(build.bilayer(box, seed, jitter), box)
    rows = np.unique((u.atoms.positions[::12, 1] // 16), return_inverse=True)[1]
    slides = rng.normal(0, 4, (60, rows.max() + 1)).cumsum(axis=0)[:, np.repeat(rows, 12)]
    scales = rng.normal(1, 0.015, 60)
    boxes = [box * (scale, scale, 1, 1, 1, 1) for scale in scales]
    frames = [
        build.wrapped((u.atoms.positions + np.outer(slide, (1, 0, 0))) * (scale, scale, 1), own)
        for slide, scale, own in zip(slides - slides[0], scales, boxes, strict=True)
    ]
    return build.with_frames(u, frames, boxes)


def unwrapped_stepwise(u):
    frames, boxes, before = [], [], None
    for ts in u.trajectory:
        now, vectors = ts.positions.astype(float), ts.triclinic_dimensions
        if before is None:
            frames.append(now)
        else:
            step = now - before
            frames.append(frames[-1] + step - np.round(step @ np.linalg.inv(vectors)) @ vectors)
        before = now
        boxes.append(ts.dimensions.copy())
    return build.with_frames(u, frames, boxes)


def source(name):
    return diffusing(name) if name in build.CELLS else load(name)


@pytest.mark.parametrize("name", ["square", "hexagonal", "popc1500", "dppc_fluid"])
def test_stepwise_unwrapping_is_named(name):
    u = unwrapped_stepwise(source(name))
    with pytest.warns(mm.MembraneWarning, match="unwrapped step by step"):
        found = mm.VoronoiAPL(u).run(step=10)
    assert len(input_warnings(found)) == 1
    assert not found.summary()["reliable"].any()


@pytest.mark.parametrize("name", ["square", "hexagonal", "popc1500", "dppc_fluid"])
@pytest.mark.parametrize("is_stored", [False, True])
def test_nojump_changes_nothing(name, is_stored):
    u = source(name)
    expected = mm.VoronoiAPL(u).run(start=20, step=13)
    u.trajectory.add_transformations(NoJump())
    if is_stored:
        u = in_memory(u, lambda positions, box, _: (positions, box), slice(None))
    found = mm.VoronoiAPL(u).run(start=20, step=13)
    assert_allclose(found.results.areas, expected.results.areas, atol=0.02)
    assert not input_warnings(found)
    assert found.plot_map().has_data()  # which reads a frame again


def test_nojump_does_not_make_a_fit_of_a_model_that_clashes_everywhere():
    u = diffusing(jitter=4)
    u.trajectory.add_transformations(NoJump())
    stored = in_memory(u, lambda positions, box, _: (positions, box), slice(None))
    assert not input_warnings(mm.Leaflets(stored).run(step=20))


def test_nojump_does_not_hide_a_fit():
    u = load("fitted")
    u.trajectory.add_transformations(NoJump())
    u.transfer_to_memory()
    with pytest.warns(mm.MembraneWarning, match="rotationally fitted"):
        mm.Leaflets(u).run()


@pytest.mark.parametrize(
    ("name", "is_stored"), [("square", False), ("berger", True), ("dppc_fluid", True)]
)
@may_warn("are NaN", "no bilayer was found")
def test_averaged_positions_are_named(name, is_stored):
    u = source(name)
    u.trajectory.add_transformations(PositionAverager(3))
    if is_stored:
        u = in_memory(u, lambda positions, box, _: (positions, box), slice(12))
    with pytest.warns(mm.MembraneWarning, match="averages over several frames"):
        found = mm.VoronoiAPL(u).run(stop=12)
    assert len(input_warnings(found)) == 1
    assert found.about.is_distrusted


@pytest.fixture
def charmm(request, tmp_path, monkeypatch, no_figures):
    """The areas of a bilayer that was written to ``a.dcd`` in CHARMM's cell, with these angles."""
    monkeypatch.chdir(tmp_path)
    box = np.array([88, 88, 100, *request.param], float)
    u = build.universe(build.bilayer(box), box)
    u.atoms.write("a.gro")
    u = build.with_frames(u, [u.atoms.positions + step for step in range(3)])
    with DCDFile("a.dcd", "w") as file:
        file.write_header("CHARMM", len(u.atoms), 0, 500, 0.04, True)
        for ts in u.trajectory:
            vectors = ts.triclinic_dimensions.astype(float)
            matrix = sqrtm(vectors @ vectors.T).real
            file.write(ts.positions @ np.linalg.solve(vectors, matrix), matrix[np.tril_indices(3)])
    return mm.VoronoiAPL(u).run().results.areas


@pytest.mark.parametrize("charmm", [(90, 90, 120), (90, 90, 60), (80, 100, 110)], indirect=True)
def test_charmms_cell_is_read_rightly(charmm):
    assert_allclose(saved("-s", "a.gro", "-f", "a.dcd").results.areas, charmm, atol=0.01)
    found = mm.VoronoiAPL(mm.load_universe("a.gro", "a.dcd"))
    assert_allclose(
        found.run(backend="multiprocessing", n_workers=2).results.areas, charmm, atol=0.01
    )


@pytest.mark.parametrize("charmm", [(90, 90, 120)], indirect=True)
@pytest.mark.parametrize("name", ["a.dcd", "converted.trr"])
@may_warn("are NaN", "means are biased")
def test_charmms_cell_is_named_where_mdanalysis_read_it(charmm, name):
    write(mda.Universe("a.gro", "a.dcd", to_guess=()), "converted.trr", range(3))
    u = mda.Universe("a.gro", name, to_guess=())
    advice = r"CHARMM's symmetric cell.*rotateby\(15.00, \[0, 0, 1\], point=\[0, 0, 0\]\)"
    with pytest.warns(mm.MembraneWarning, match=advice):
        areas = mm.VoronoiAPL(u).run().results.areas
        with pytest.raises(mm.MembraneError, match=advice):
            mm.LateralDiffusion(u).run()
    assert_allclose(areas[np.isfinite(areas)], charmm[np.isfinite(areas)], atol=0.01)
    u.trajectory.add_transformations(rotateby(15.00, [0, 0, 1], point=[0, 0, 0]))
    assert_allclose(mm.VoronoiAPL(u).run().results.areas, charmm, atol=0.01)
