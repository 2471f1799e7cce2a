"""Cells and neighbors of the lipids in a trajectory."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.spatial import ConvexHull

from mdakit_membrane import (
    MembraneError,
    MembraneWarning,
    VoronoiAPL,
    VoronoiNeighbors,
    ghost_lipids,
    run_together,
    voronoi_cells,
)
from mdakit_membrane.analyses.phases.analysis import LipidPhaseClassifier
from tests.membranes import builders as build
from tests.membranes import systems
from tests.support.marks import may_warn

BOX = build.CELLS["square"]
MODES = ["3d", "lateral"]
HEIGHT = build.HALF + 3
"""From the midplane to the outermost bead."""


def run(molecules, box=BOX, **options):
    return VoronoiNeighbors(build.universe(molecules, box), **options).run()


def stripes():
    """A square lattice, 10 by 10 in each leaflet, of five rows of DPPC and five of DOPC."""
    return [
        ("DPPC" if atoms[1, 0] < 40 else "DOPC", names, atoms)
        for _, names, atoms in build.bilayer(BOX, jitter=0)
    ]


def test_a_lattice_gives_exact_cells_and_counts():
    analysis = run(stripes())
    counts = analysis.results.counts[0]
    assert_allclose(analysis.results.volumes, 64 * HEIGHT, rtol=1e-5)
    assert analysis.results.labels == ["DPPC", "DOPC"]
    assert counts[:50:10].tolist() == [[4, 1], [5, 0], [5, 0], [5, 0], [4, 1]]
    assert analysis.neighbors(0)[0].tolist() == [1, 9, 10, 90, 100]
    corners = analysis.vertices(0)[0]
    assert_allclose([corners.min(0), corners.max(0)], [(0, 0, 50), (8, 8, 73)], atol=1e-3)
    assert_allclose(analysis.summary("species")[["n_DPPC", "n_DOPC"]].loc["DPPC"], [4.6, 0.4])
    assert_allclose(analysis.enrichment().enrichment, [1.84, 0.16, 0.16, 1.84])
    table = analysis.composition(species="DPPC")
    assert (table.loc[0, 5], table.loc[1, 4]) == (0.6, 0.4)


def test_leaflets_of_different_species_are_not_enriched():
    molecules = build.bilayer(BOX)
    molecules[100:] = [("DOPC", *rest) for _, *rest in molecules[100:]]
    assert_allclose(run(molecules).enrichment().enrichment, 1)


@pytest.mark.parametrize("box", build.CELLS.values(), ids=build.CELLS)
def test_cells_fill_the_slab_and_are_those_of_the_plain_arrays(box):
    molecules = build.bilayer(box)
    analysis = run(molecules, box)
    volumes = analysis.results.volumes[0]
    assert volumes.sum() == pytest.approx(2 * HEIGHT * build.face_area(box), rel=1e-5)
    centers, ghosts = ghost_lipids([each[2] for each in molecules], analysis.results.leaflets[0])
    cells = voronoi_cells(centers, box, ghosts=ghosts)
    assert_allclose(volumes, cells.volumes, rtol=1e-4)
    assert_equal(analysis.neighbors(0), cells.neighbors)
    assert_allclose([ConvexHull(each).volume for each in analysis.vertices(0)], volumes)


def test_ghosts_stay_out_of_a_membrane_across_thin_water():
    """The box is also less than twice as tall as a cell, and a ghost lands among the next lipids."""
    box = [80, 80, 52, 90, 90, 90]
    assert run(build.bilayer(box), box).results.volumes.mean() == pytest.approx(64 * HEIGHT, 1e-4)


def test_lipids_longer_than_half_of_the_cell_are_made_whole():
    box = [32, 32, 100, 90, 90, 90]
    u = build.universe(build.bilayer(box, roughness=1), box)
    positions = u.atoms.positions
    positions[:, 0] += np.abs(positions[:, 2] - 50)
    frames = [positions, build.wrapped(positions, box)]
    codes = np.repeat([1, -1], 16)
    volumes = VoronoiNeighbors(build.with_frames(u, frames), leaflets=codes).run().results.volumes
    assert np.isfinite(volumes).all()
    assert_allclose(volumes[1], volumes[0], rtol=1e-4)


def test_a_vesicle_has_ghosts_along_its_normals():
    box = [260, 260, 260, 60, 60, 90]
    analysis = run(build.vesicle(60, np.zeros(3)), box)
    volumes, sides = analysis.results.volumes[0], analysis.results.leaflets[0]
    assert analysis.results.geometry == "curved"
    for side in (1, -1):
        shell = 4 / 3 * np.pi * abs((60 + side * HEIGHT) ** 3 - 60**3)
        assert volumes[sides == side].sum() == pytest.approx(shell, rel=0.03)


def test_a_stray_lipid_has_no_volume_and_a_midplane_sterol_has_one():
    stray = build.lipids([(20, 20, 110)], (1, 0, 0))
    sterol = build.lipids([(40, 40, 50)], (1, 0, 0), "CHOL", build.STEROL)
    with pytest.warns(MembraneWarning, match="1 of 202 volumes are NaN.*no leaflet") as caught:
        results = run(build.bilayer(BOX) + stray + sterol, [80, 80, 130, 90, 90, 90]).results
    assert len(caught) == 1
    assert results.leaflets[0, -2:].tolist() == [0, 0]
    assert np.isnan(results.volumes[0, -2]) and not results.counts[0, -2].any()
    assert np.nansum(results.volumes) == pytest.approx(2 * HEIGHT * 6400, rel=1e-5)


def holed(radius):
    return build.bilayer(BOX, keep=lambda points: np.hypot(*(points[:, :2] - 40).T) > radius)


def test_cells_at_a_pore_are_nan():
    with pytest.warns(MembraneWarning, match="reach into the solvent"):
        volumes = run(holed(20)).results.volumes
    assert 10 < np.isnan(volumes).sum() < 50
    assert np.nanmax(volumes) < 2 * 64 * HEIGHT


@may_warn("cells reach into the solvent")
def test_a_bilayer_without_any_ghosts_has_no_volumes():
    assert np.isnan(run(build.bilayer(BOX), no_ghosts="DPPC").results.volumes).all()


def test_sterols_without_ghosts_reach_up_to_the_surface(raft):
    usual, bare = (VoronoiNeighbors(raft, "resname CHOL", no_ghosts=n) for n in ((), ["CHOL"]))
    usual, bare = usual.run(stop=1).results.volumes, bare.run(stop=1).results.volumes
    assert (bare >= usual - 1e-6).all()
    assert 1.05 < bare.mean() / usual.mean() < 2


@pytest.mark.parametrize("mode", MODES)
def test_protein_takes_up_room_and_is_no_neighbor(mode):
    ring = [(40 + 16 * np.cos(a), 40 + 16 * np.sin(a)) for a in np.arange(24) * np.pi / 12]
    barrel = build.protein([(*xy, z) for z in range(22, 80, 4) for xy in ring])
    results = run(holed(20) + barrel, mode=mode).results
    assert results.labels == ["DPPC"]
    assert 20 < results.boundary.sum() < 80
    section = 6400 - results.volumes.sum() / (2 * HEIGHT if mode == "3d" else 2)
    assert 16 < np.sqrt(section / np.pi) < 25  # from the barrel to the first lipids


@pytest.mark.parametrize(("mode", "height", "count"), [("3d", 59, 4), ("lateral", 70, 4)])
def test_included_molecules_are_neighbors(mode, height, count):
    """It lies across the periodic boundary, between four lipids."""
    probe = [("BNZ", ["X1", "X2"], np.array([(79.5, 8, height), (0.5, 8, height)]))]
    results = run(stripes() + probe, mode=mode, include="resname BNZ").results
    assert results.labels == ["DPPC", "DOPC", "BNZ"]
    assert np.flatnonzero(results.counts[0, :100, 2]).tolist() == [0, 1, 90, 91]
    assert results.counts[0, :100, 2].sum() == count
    assert not results.boundary.any()


@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_the_lateral_mode_has_the_cells_of_the_area_per_lipid(raft, geometry):
    areas = VoronoiAPL(raft, geometry=geometry).run(stop=3)
    lateral = VoronoiNeighbors(raft, mode="lateral", geometry=geometry).run(stop=3)
    assert_array_equal(lateral.results.volumes, areas.results.areas)
    assert_array_equal(lateral.results.counts.sum(axis=2), areas.results.n_neighbors)
    assert_equal(lateral.neighbors(1), areas.neighbors(1))
    assert_equal(lateral.vertices(1)[5], areas.polygons(1)[5][0])
    assert "area" in lateral.to_dataframe()


@pytest.mark.parametrize("mode", MODES)
def test_back_ends_and_shared_passes_give_the_same_results(raft, backend, mode):
    alone, split, shared = (
        VoronoiNeighbors(raft, mode=mode, phases=LipidPhaseClassifier(raft)) for _ in range(3)
    )
    alone.run(stop=6), split.run(stop=6, **backend)
    run_together([VoronoiAPL(raft), shared], stop=6, **backend)
    for other in (split, shared, pickle.loads(pickle.dumps(alone))):
        assert_equal(dict(other.results), dict(alone.results))
        pd.testing.assert_frame_equal(other.enrichment("phase"), alone.enrichment("phase"))


@pytest.mark.parametrize("roll", [0, 1, 2])
def test_shifts_wrapping_and_the_normals_axis_change_nothing(raft, roll):
    expected, rng = VoronoiNeighbors(raft).run(step=8).results, np.random.default_rng(roll)
    frames, boxes = [], []
    for ts in raft.trajectory[::8]:
        boxes.append([*np.roll(ts.dimensions[:3], roll), 90, 90, 90])
        shifted = np.roll(ts.positions, roll, 1) + rng.uniform(0, 99, 3)
        frames.append(build.wrapped(shifted, boxes[-1]))
    results = VoronoiNeighbors(build.with_frames(raft, frames, boxes)).run().results
    assert_allclose(results.volumes, expected.volumes, rtol=1e-4)
    assert np.mean(results.counts != expected.counts) < 1e-3


@pytest.mark.parametrize("select", ["resname CHOL", "name ROH"])
def test_a_selection_gives_rows_of_the_full_result(raft, select):
    whole, part = VoronoiNeighbors(raft).run(stop=3), VoronoiNeighbors(raft, select).run(stop=3)
    rows = np.flatnonzero(whole.lipids.resnames == "CHOL")
    assert_array_equal(part.results.volumes, whole.results.volumes[:, rows])
    assert_array_equal(part.results.counts, whole.results.counts[:, rows])
    assert_equal(part.neighbors(-1), [whole.neighbors(2)[row] for row in rows])
    for view in (part, whole.filter(species="CHOL")):
        assert_allclose(view.enrichment(), whole.enrichment().loc["CHOL"])
        assert_allclose(view.composition(), whole.composition(species="CHOL"))


def test_neighbors_are_counted_by_phase(raft):
    phases = LipidPhaseClassifier(raft)
    during = VoronoiNeighbors(raft, phases=phases).run(stop=4)
    after = VoronoiNeighbors(raft, phases=phases.run(stop=4)).run(stop=4)
    assert_equal(dict(during.results), dict(after.results))
    assert after.results.labels == list(phases.results.labels)
    for counts, others in zip(after.results.counts[2], after.neighbors(2), strict=True):
        labels = phases.results.phases[2, others]
        assert_array_equal(counts, np.bincount(labels[labels >= 0], minlength=len(counts)))
    assert after.enrichment("phase").enrichment["ordered", "ordered"] > 1.2


def test_frames_without_coordinates_are_nan(raft):
    frames = [raft.atoms.positions, raft.atoms.positions * np.nan]
    with pytest.warns(MembraneWarning, match="not finite in frame 1"):
        analysis = VoronoiNeighbors(build.with_frames(raft, frames)).run()
    assert np.isnan(analysis.results.volumes).mean(axis=1).tolist() == [0, 1]
    assert not any(map(len, analysis.neighbors(1) + analysis.vertices(1)))


def test_tables_files_and_plots(raft, tmp_path):
    analysis = VoronoiNeighbors(raft).run(stop=3)
    for suffix in ("csv", "npz", "xvg"):
        analysis.save(tmp_path / f"cells.{suffix}")
    table, volumes = pd.read_csv(tmp_path / "cells.csv"), analysis.results.volumes
    assert_allclose(table.volume, volumes.ravel())
    assert table.n_CHOL.mean() == pytest.approx(analysis.summary(()).n_CHOL[0])
    assert np.load(tmp_path / "cells.npz")["labels"].tolist() == analysis.results.labels
    series = np.loadtxt(tmp_path / "cells.xvg", comments=("#", "@"))[:, 1:]
    assert_allclose(1000 * series, analysis.time_series())
    assert analysis.plot().get_ylabel() == "Cell volume (Å³)"
    x, y = analysis.plot_composition(x="DPPC", y="DIPC", species="CHOL").lines[0].get_xydata()[1]
    assert x / y == pytest.approx(114 / 136)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "2d"}, "'3d' or 'lateral'"),
        ({"min_face": 1}, "0.01 for 1 %"),
        ({"min_face": 0.05, "mode": "lateral"}, "leave min_face out"),
        ({"no_ghosts": ["CHL1"]}, "no lipid here.*CHOL"),
        ({"no_ghosts": True}, "no lipid here"),
        ({"include": "resname XYZ"}, "matches no atoms"),
        ({"include": "resname CHOL"}, "sites already"),
        ({"include": 3}, "a selection string or an AtomGroup"),
        ({"phases": "gel"}, "LipidPhaseClassifier"),
    ],
)
def test_bad_arguments_get_one_line(raft, options, message):
    with pytest.raises(MembraneError, match=message) as caught:
        VoronoiNeighbors(raft, **options)
    assert "\n" not in str(caught.value)


def test_bad_questions_get_one_line():
    analysis = VoronoiNeighbors(build.universe(build.bilayer(BOX), BOX))
    for method in ("summary", "enrichment", "composition", "plot_composition"):
        with pytest.raises(MembraneError, match="call run"):
            getattr(analysis, method)()
    analysis.run()
    for call, message in (
        (analysis.composition, "needs two labels"),
        (lambda: analysis.composition("gel"), "no label.*DPPC"),
        (lambda: analysis.enrichment("phase"), "no phases"),
        (lambda: analysis.vertices(1), "no frame 1"),
    ):
        with pytest.raises(MembraneError, match=message):
            call()


@pytest.mark.parametrize("frame", range(4))
def test_the_output_of_mllpa(frame):
    path = systems.DATA / "mllpa" / "reference.npz"
    if not path.exists():
        pytest.skip("MLLPA's output in ../shared/data is absent")
    with np.load(path) as file:
        theirs = {name[6:]: file[name][frame] for name in file if name.startswith("fluid_")}
    box = [*theirs["boxes"], 90, 90, 90]
    centers, ghosts = ghost_lipids(
        theirs["positions"], np.where(theirs["leaflets"] == "top", 1, -1)
    )
    assert_allclose(ghosts, theirs["ghosts"], atol=1e-9)
    assert_allclose(voronoi_cells(centers, box, ghosts=ghosts).volumes, theirs["vol3d"], rtol=1e-9)
    broken = [("DPPC", list(build.LIPID), build.wrapped(each, box)) for each in theirs["positions"]]
    analysis = run(broken, box)
    assert_allclose(analysis.results.volumes[0], theirs["vol3d"], rtol=1e-5)
    is_gel = theirs["phases"] == "gel"
    counts = [np.bincount(is_gel[others], minlength=2) for others in analysis.neighbors(0)]
    assert_array_equal(counts, theirs["nb3d"])


@pytest.mark.parametrize(
    ("name", "volume", "n_open"),
    [
        ("amber", 1320, 0),
        ("slipids-fluid", 1280, 0),
        ("buckled", 1310, 0),
        ("stacked-triclinic", 1550, 0),
        ("vesicle", 1350, 42),
    ],
)
@may_warn("cells reach into the solvent")
def test_real_systems(name, volume, n_open):
    volumes = VoronoiNeighbors(systems.load(name)).run(stop=1).results.volumes
    assert np.isnan(volumes).sum() == pytest.approx(n_open, rel=0.1)
    assert np.nanmean(volumes) == pytest.approx(volume, rel=0.03)
    assert np.nanmax(volumes) < 2.5 * volume
