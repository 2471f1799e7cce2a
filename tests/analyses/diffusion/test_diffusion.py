"""Diffusion, on random walks with a known coefficient and on real systems."""

import MDAnalysis as mda
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from mdakit_membrane import (
    LateralDiffusion,
    MembraneError,
    MembraneWarning,
    load_results,
    set_frame_interval,
)
from mdakit_membrane.analyses.diffusion import msd
from mdakit_membrane.analyses.diffusion.msd_fit import measure_species
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders
from tests.membranes.systems import DATA, load
from tests.support.marks import may_warn, passing_over

pytestmark = may_warn("fit= starts before")
DT = 10.0
DEPTHS = np.array([depth for depth, _ in builders.LIPID.values()])
BOX = [120, 120, 100, 90, 90, 90]


def system(heads, normals, boxes):
    """Straight lipids with (F, L, 3) heads and normals, wrapped atom by atom."""
    boxes = np.broadcast_to(boxes, (len(heads), 6)).astype(float)
    normals = np.broadcast_to(normals, heads.shape)
    first = builders.universe(builders.lipids(heads[0], normals[0]), boxes[0])
    atoms = (heads[:, :, None] - DEPTHS[:, None] * normals[:, :, None]).reshape(len(heads), -1, 3)
    frames = [builders.wrapped(*each) for each in zip(atoms, boxes, strict=True)]
    return builders.with_frames(first, frames, boxes)


def sheet(box=BOX, n_frames=60, step=1.0, slide=0.0, levels=(50,), seed=0):
    """Heads and normals. D is step² / (2 DT), and each leaflet also slides at random."""
    rng, heads, normals = np.random.default_rng(seed), [], []
    for level in levels:
        for side in (1, -1):
            start = builders.sheet(box, rng) + np.array([0, 0, level + side * builders.HALF])
            steps = rng.normal(0, step, (n_frames, *start.shape))
            steps += rng.normal(side * slide, slide, (n_frames, 1, 3))
            heads.append(start + np.cumsum(steps * (1, 1, 0), axis=0))
            normals.append(np.broadcast_to((0.0, 0.0, side), heads[-1].shape))
    return np.concatenate(heads, axis=1), np.concatenate(normals, axis=1)


def flat(box=BOX, **options):
    return system(*sheet(box, **options), box)


def said(analysis, words):
    return any(words in line for line in analysis.about.warnings)


@pytest.mark.parametrize(
    ("name", "fit", "raw", "own", "prefix"),
    [
        ("berger", (2000, 12000), 1.965, 0.364, "tor_"),
        ("dppc_fluid", (900, 4500), 9.25, 8.71, "tor_"),
        ("popc1500", (9600, 100800), 6.05, 5.82, ""),
    ],
)
@may_warn("not shown to be linear")
def test_real_systems(name, fit, raw, own, prefix):
    u = load(name)
    table = np.genfromtxt(DATA / "expected" / f"msd_{name}.csv", delimiter=",", names=True)
    for drift, column, expected in (
        (None, "raw", raw),
        ("membrane", "bilayer_mean_removed", None),
        ("leaflet", "leaflet_mean_removed", own),
    ):
        results = LateralDiffusion(u, drift=drift, fit=fit).run().results
        found = np.interp(1e3 * table["lag_ns"], results.lags, results.msd[0])
        assert found == pytest.approx(table[prefix + column], rel=0.01)
        if expected:
            assert 1e3 * results.diffusion[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("box", [BOX, [120, 120, 100, 75, 80, 120]])
@may_warn("not shown to be linear")
def test_leaflets_that_drift_apart_under_a_barostat(box):
    heads, normals = sheet(box, slide=2.0)
    scales = 1 + np.random.default_rng(1).normal(0, 0.003, len(heads))
    boxes = [[box[0] * scale, box[1] * scale, box[2] * scale, *box[3:]] for scale in scales]
    u = system(heads * scales[:, None, None], normals, boxes)
    found = LateralDiffusion(u).run()
    assert found.results.diffusion == pytest.approx([0.05], rel=0.07)
    assert found.summary()["mean"].tolist() == pytest.approx([0.05, 0.05], rel=0.07)
    with passing_over("a drift that was kept"):
        assert LateralDiffusion(u, drift="membrane", fit=(10, 40)).run().results.diffusion > 0.3


def test_each_leaflet_of_a_stack_loses_its_own_drift():
    u = flat([100, 100, 150, 90, 90, 90], slide=1.5, levels=(35, 110))
    assert LateralDiffusion(u).run().results.diffusion == pytest.approx([0.05], rel=0.07)


def test_a_membrane_normal_to_x():
    heads, normals = sheet(slide=1.0)
    u = system(heads[..., ::-1], normals[..., ::-1], [100, 120, 120, 90, 90, 90])
    assert LateralDiffusion(u).run().results.diffusion == pytest.approx([0.05], rel=0.07)


def test_a_jump_of_half_the_box_changes_nothing():
    heads, normals = sheet()
    plain = LateralDiffusion(system(heads, normals, BOX)).run()
    heads[30:, :, 0] += 60
    moved = LateralDiffusion(system(heads, normals, BOX)).run()
    assert moved.results.msd == pytest.approx(plain.results.msd, rel=1e-4)


def test_the_drift_is_that_of_all_lipids_whatever_is_selected():
    heads, normals = sheet(slide=2.0)
    found = LateralDiffusion(system(heads, normals, BOX), "resid 1").run()
    path = heads[:, 0] - heads[:, normals[0, :, 2] > 0].mean(axis=1)
    direct = [((path[lag:] - path[:-lag]) ** 2).sum(axis=1).mean() for lag in range(1, 60)]
    assert found.results.msd[0, 1:] == pytest.approx(direct, rel=1e-3)


def test_lipids_that_change_leaflet_or_leave():
    rng = np.random.default_rng(2)
    heads, normals = sheet()
    sides = np.tile(normals[0, :, 2], (60, 1)).astype(int)
    sides[:, ::5] *= np.cumprod(rng.choice([1, -1], sides[:, ::5].shape, p=[0.95, 0.05]), axis=0)
    heads[..., 0] += np.cumsum(3.0 * sides, axis=0)
    heads[..., 2], normals[..., 2] = 50 + builders.HALF * sides, sides
    found = LateralDiffusion(system(heads, normals, BOX)).run()
    assert found.results.leaflet_diffusion[0] == pytest.approx([0.05, 0.05], rel=0.07)
    assert found.results.diffusion == pytest.approx([0.05], rel=0.1)


def spinning_vesicle(n_frames, step):
    """Each leaflet spins by itself. The walks are in small steps, to be true on a sphere."""
    rng, heads, normals = np.random.default_rng(3), [], []
    for side in (1, -1):
        radius = 65 + side * builders.HALF
        points, frames = builders.sphere_points(radius, rng), []
        for _ in range(n_frames):
            for _ in range(4):
                kicks = rng.normal(0, step / 2 / radius, points.shape)
                points = Rotation.from_rotvec(np.cross(points, kicks)).apply(points)
            points = Rotation.from_rotvec(rng.normal(0.1 * side, 0.05, 3)).apply(points)
            frames.append(points)
        heads.append(radius * np.array(frames))
        normals.append(side * np.array(frames))
    centers = np.cumsum(rng.normal(0, 4, (n_frames, 1, 3)), axis=0)
    box = [205, 205, 205, 60, 60, 90]
    return system(np.concatenate(heads, axis=1) + centers, np.concatenate(normals, axis=1), box)


def test_a_spinning_vesicle_with_paths_as_long_as_its_radius():
    u = spinning_vesicle(40, 12.0)
    set_frame_interval(u, 1000)
    chosen = LateralDiffusion(u).run().results
    assert chosen.leaflet_diffusion[0] == pytest.approx([0.072, 0.072], rel=0.04)
    found = LateralDiffusion(u, fit=(10_000, 35_000)).run()
    assert found.results.msd[0, 35] > 85**2
    assert found.results.leaflet_diffusion[0] == pytest.approx([0.072, 0.072], rel=0.08)


def test_a_tube_whose_leaflets_turn_and_slide():
    rng, heads, normals = np.random.default_rng(4), [], []
    for side in (1, -1):
        radius = 55 + side * builders.HALF
        start = builders.sheet([2 * np.pi * radius, 80, 1, 90, 90, 90], rng)
        walks = start + np.cumsum(rng.normal(2 * side, 1, (30, *start.shape)), axis=0)
        angles = walks[..., 0] / radius
        outward = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
        heads.append(radius * outward + walks[..., 1:2] * (0, 0, 1))
        normals.append(side * outward)
    box = [200, 200, 80, 90, 90, 90]
    u = system(np.concatenate(heads, axis=1), np.concatenate(normals, axis=1), box)
    assert LateralDiffusion(u).run().results.diffusion == pytest.approx([0.05], rel=0.08)


def paths_of(steps, codes=None):
    paths = msd.Paths(steps.shape[1], len(steps))
    paths.store(0, steps, np.ones(steps.shape, np.int8) if codes is None else codes)
    return paths


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("most_in_memory", [0, 10**6])
def test_the_fft_gives_the_plain_sum_over_windows_without_gaps(most_in_memory, monkeypatch):
    monkeypatch.setattr(msd, "_MOST_IN_MEMORY", most_in_memory)
    monkeypatch.setattr(msd, "_BLOCK", 100)
    rng = np.random.default_rng(5)
    steps, codes = noise(rng, 30, 11), rng.choice([1, 0, -1], (30, 11), p=[0.9, 0.05, 0.05])
    codes[:, 0] = 1
    found, windows = msd.mean_squared_displacement(paths_of(steps, codes), np.arange(11), 1)
    for lag in range(1, 31):
        spans = [slice(start, start + lag) for start in range(31 - lag)]
        moves = np.concatenate([steps[each].sum(0)[(codes[each] == 1).all(0)] for each in spans])
        assert windows[lag] == len(moves)
        assert found[lag] == pytest.approx(np.mean(np.abs(moves) ** 2), rel=1e-5)


@pytest.mark.parametrize(
    ("n_lipids", "n_steps", "together", "given"),
    [(100, 100, 1, None), (100, 100, 1, (5, 30)), (1, 1000, 1, (1, 4)), (10, 400, 10, (1, 4))],
)
def test_errors_cover_the_truth(n_lipids, n_steps, together, given):
    """Also with heads that rattle, with one lipid, and with lipids that move in clusters."""
    rng, scores = np.random.default_rng(6), []
    for _ in range(150):
        steps = np.repeat(noise(rng, n_steps, n_lipids), together, axis=1)
        steps += np.diff(0.5 * noise(rng, n_steps + 1, steps.shape[1]), axis=0)
        everyone, lags = np.ones(steps.shape[1], bool), np.arange(n_steps + 1.0)
        fit = measure_species(paths_of(steps), everyone, given, lags, 0.0)[1][0]
        scores.append(abs(fit.mean - 0.5) / fit.sem)
    assert 0.58 < np.mean(np.array(scores) < 1) < 0.8
    assert np.mean(np.array(scores) < 2) > 0.89


def caged_steps(rng, n_steps, n_lipids, coefficient, cage, time):
    """Free diffusion under rattling, whose MSD adds ``cage`` × (1 - exp(-lag / ``time``))."""
    memory, kicks = np.exp(-1 / time), np.sqrt(cage / 4) * noise(rng, n_steps + 1, n_lipids)
    kicks[1:] *= np.sqrt(1 - memory**2)
    rattling = np.diff(lfilter([1], [1, -memory], kicks, axis=0), axis=0)
    return np.sqrt(2 * coefficient) * noise(rng, n_steps, n_lipids) + rattling


@pytest.mark.parametrize(
    ("n_steps", "coefficient", "cage", "time", "is_long"),
    [
        (4000, 0.1, 20, 60, True),
        (4000, 0.5, 150, 100, True),
        (300, 1.0, 40, 10, True),
        (200, 0.1, 20, 60, False),
        (40, 0.1, 20, 60, False),
        (40, 1.0, 40, 10, False),
    ],
)
def test_caged_motion_gives_its_true_coefficient_or_is_not_reliable(
    n_steps, coefficient, cage, time, is_long
):
    rng, fits = np.random.default_rng(9), []
    for _ in range(12 if is_long and n_steps < 1000 else 4):
        paths = paths_of(caged_steps(rng, n_steps, 128, coefficient, cage, time))
        lags = np.arange(n_steps + 1.0)
        _, (fit, *_), faults = measure_species(paths, np.ones(128, bool), None, lags, 64.0)
        assert (fit.reliable, not faults) == (is_long, is_long)
        fits.append(fit)
    if is_long:
        scores = [(fit.mean - coefficient) / fit.sem for fit in fits]
        assert np.sqrt(np.mean(np.square(scores))) < 2
        assert np.mean([fit.mean for fit in fits]) == pytest.approx(coefficient, rel=0.07)


def test_a_reliable_range_starts_beyond_the_area_of_a_lipid():
    u = flat(step=2.5)
    found = LateralDiffusion(u).run()
    assert found.summary()["reliable"].all() and not found.about.warnings
    assert 64 < found.results.msd[0, int(found.results.fit_range[0, 0] / DT)] < 100
    early = LateralDiffusion(u, fit=(40, 160)).run()
    assert said(early, "fit= starts before") and not early.summary()["reliable"].any()


@may_warn("looks linear only")
def test_thirds_of_a_short_run_are_not_reliable():
    u = load("dppc_fluid")
    for start in (0, 33, 67):
        third = LateralDiffusion(u).run(start=start, stop=start + 34)
        assert said(third, "D may be too high") and not third.summary()["reliable"].any()
    assert 1e3 * LateralDiffusion(u).run().results.diffusion[0] == pytest.approx(8.5, rel=0.05)


def test_a_long_run_is_reliable():
    found = LateralDiffusion(load("popc1500")).run().summary("species")
    assert found["reliable"].all() and 1e3 * found["mean"].item() == pytest.approx(5.82, rel=0.02)


@may_warn("not shown to be linear")
def test_an_msd_that_never_becomes_linear():
    heads, normals = sheet(step=0.0)
    u = system(heads + np.random.default_rng(7).normal(0, 1, heads.shape), normals, BOX)
    with pytest.warns(MembraneWarning, match="never becomes linear"):
        found = LateralDiffusion(u).run()
    assert np.isnan(found.results.diffusion).all()
    forced = LateralDiffusion(u, fit=(50, 200)).run()
    assert said(forced, "not shown to be linear") and not forced.summary()["reliable"].any()


@may_warn("looks linear only", "MSD never becomes linear")
def test_a_run_that_is_still_subdiffusive_is_not_reliable(raft):
    found = LateralDiffusion(raft).run()
    assert said(found, "only at the longest lags") and not found.summary()["reliable"].any()


def test_a_short_run_has_an_msd_and_no_coefficient(tmp_path):
    found = LateralDiffusion(flat(n_frames=2)).run()
    assert said(found, "too short") and np.isnan(found.results.diffusion).all()
    assert found.results.msd[0] == pytest.approx([0, 2], rel=0.15)
    found.present(page := Presentation("diffusion"))
    for name, write in page.files.items():
        write(tmp_path / name)
    assert found.plot().lines and not (page.lines or page.methods)
    assert set(found.about.kinds.values()) == {"skipped"}


@pytest.mark.parametrize(
    ("options", "run", "words"),
    [
        ({}, {"stop": 1}, "one frame"),
        ({}, {"frames": [0, 1, 2, 4, 5]}, "uneven"),
        ({"fit": (100, 9000)}, {}, "does not suit"),
        ({"fit": (11, 19)}, {}, "does not suit"),
        ({"fit": (50, 20)}, {}, "no range"),
        ({"fit": "long"}, {}, "no range"),
        ({"drift": "bilayer"}, {}, "drift="),
    ],
)
def test_bad_input(options, run, words):
    with pytest.raises(MembraneError, match=words):
        LateralDiffusion(flat(n_frames=12), **options).run(**run)


def test_unknown_times():
    u = flat(n_frames=12)
    u.trajectory.ts.dt = 1
    with pytest.raises(MembraneError, match="no times"):
        LateralDiffusion(u).run()


@may_warn("times are doubtful")
def test_frames_too_far_apart():
    with pytest.raises(MembraneError, match="too far apart"):
        LateralDiffusion(flat(n_frames=12, step=35.0)).run()


@may_warn("do not match the box")
def test_a_fitted_trajectory():
    with pytest.raises(MembraneError, match="rotational fit"):
        LateralDiffusion(load("fitted")).run()


@may_warn("paths are cut", "the lipids jump")
def test_rare_jumps_and_lost_frames_are_named():
    heads, normals = sheet()
    heads[20:] += np.random.default_rng(8).normal(0, 60, heads.shape[1:]) * (1, 1, 0)
    u = system(heads, normals, BOX)
    u.trajectory.coordinate_array[40] = np.nan
    found = LateralDiffusion(u).run()
    assert said(found, "frame 20 are too long") and said(found, "2 frames (40, 41)")
    assert found.results.diffusion == pytest.approx([0.05], rel=0.07)
    heads, normals = sheet()
    heads[20:] += np.random.default_rng(8).normal(0, 5, heads.shape[1:]) * (1, 1, 0)
    assert said(LateralDiffusion(system(heads, normals, BOX)).run(), "jump at frame 20")


@may_warn(
    "looks linear only", "MSD never becomes linear", "both are counted", "time of the frame before"
)
def test_the_repeat_at_a_join_is_dropped(raft, raft_files, tmp_path):
    parts = [str(tmp_path / name) for name in ("a.xtc", "b.xtc")]
    raft.atoms.write(parts[0], frames=raft.trajectory[:7])
    raft.atoms.write(parts[1], frames=raft.trajectory[6:12])
    joined = LateralDiffusion(mda.Universe(raft_files[0], parts, to_guess=())).run()
    assert said(joined, "left out frame 7")
    plain = LateralDiffusion(raft).run(stop=12)
    assert joined.results.msd == pytest.approx(plain.results.msd, rel=1e-3)


@may_warn("looks linear only", "MSD never becomes linear")
def test_back_ends_and_files(raft, backend, tmp_path):
    plain, split = LateralDiffusion(raft).run(), LateralDiffusion(raft).run(**backend)
    np.testing.assert_array_equal(split.results.msd, plain.results.msd)
    split.save(tmp_path / "d.h5")
    assert load_results(tmp_path / "d.h5")["diffusion"].summary().equals(plain.summary())
    assert list(split.internal) == ["fits"]
