"""Scripted molecules about built membranes, and the real systems' right answers."""

import numpy as np
import pandas as pd
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors

import mdakit_membrane as mm
from mdakit_membrane import MembraneError, MembraneWarning, Permeation
from mdakit_membrane.output.presentation import Presentation
from tests.membranes import builders as build
from tests.membranes.systems import DATA, load

pytestmark = pytest.mark.filterwarnings("ignore:.*only a lower bound in")

BOX = [64, 64, 100, 90, 90, 90]
SCRIPTS = [
    [30, 25, 10, 0, -10, -25, -30, -30],  # down
    [-25, -10, 10, 25, 10, -10, -25, -25],  # up, and down again
    [30, 45, 60, 75, 90, 75, 60, 45],  # round the box, into the core from below, and back
    [25, 10, -15, -15, 0, 15, 25, 30],  # through the midplane, and back
    [0, -10, -25, -30, -30, -30, -30, -30],  # starts in the core
    [35, 45, 60, 85, 100, 115, 125, 130],  # round the box, and then up
]
EVENTS = [(0, 1, 5, -1), (1, 0, 3, 1), (1, 3, 6, -1), (5, 2, 6, 1)]
"""The script, the start, the end and the direction."""


def scripted(membrane, box, paths, still=(), shift=0):
    """Waters that follow (frames, n, 3) paths come first, and then those that stand still."""
    paths = np.asarray(paths, float)
    waters = [("W", ["W"], point[None]) for point in (*paths[0], *still)]
    u = build.universe(waters + membrane, box)
    frames = np.repeat(u.atoms.positions[None], len(paths), axis=0)
    frames[:, : paths.shape[1]] = paths
    return build.with_frames(u, build.wrapped(frames + shift, box))


def along_z(scripts, level=50):
    heights = np.transpose(scripts) + level
    return np.stack([0 * heights + 5, 0 * heights + 7, heights], axis=-1)


def layers(box, heights, each=4):
    """That many points at each height."""
    plane = np.random.default_rng(0).random((len(heights) * each, 2))
    return plane @ triclinic_vectors(box)[:2] + np.outer(np.repeat(heights, each), (0, 0, 1))


def flat(box=BOX, scripts=SCRIPTS, shift=0):
    """The midplane lies at 50, and each Å of the solvent holds four still waters."""
    period = triclinic_vectors(box)[2, 2]
    still = layers(box, 50 + np.arange(22.5, period - 22))
    return scripted(build.bilayer(box), box, along_z(scripts), still, shift)


def events_of(found):
    table = found.events()[["atom", "start", "end", "direction"]]
    return sorted(map(tuple, table.to_numpy().tolist()))


@pytest.fixture(scope="module")
def plain():
    with pytest.warns(MembraneWarning, match="water has only a lower bound in"):
        return Permeation(flat()).run()


def test_scripted_crossings_and_their_permeability(plain):
    results = plain.results
    assert events_of(plain) == EVENTS
    assert list(results.species) == ["water"] and results.crossings.tolist() == [4]
    assert results.half_width == pytest.approx(build.HALF, abs=0.01)
    assert plain.events()["end_time"].tolist() == [30, 50, 60, 60]
    assert results.concentration[0] == pytest.approx(4 / 64**2, rel=0.02)
    exposure = 2 * results.concentration[0] * 64**2 * 70
    assert results.permeability[0] == pytest.approx(4 / exposure)
    assert results.intervals[0] * exposure == pytest.approx([1.0899, 10.2416], rel=1e-4)
    assert not plain.summary()["reliable"].any()


@pytest.mark.parametrize("box", [BOX, [64, 64, 100, 90, 90, 120], [64, 64, 104, 78, 82, 70]])
def test_any_cell_with_the_membrane_across_its_face(box):
    period = triclinic_vectors(box)[2, 2]
    scripts = np.where(np.array(SCRIPTS) > 50, np.array(SCRIPTS) + period - 100, SCRIPTS)
    found = Permeation(flat(box, scripts, shift=(3, 9, 47))).run()
    assert events_of(found) == EVENTS
    assert found.results.permeability[0] == pytest.approx(4 / (2 * 4 * 70), rel=0.04)


def test_a_normal_along_x(plain):
    u = flat()
    frames = [u.atoms.positions[:, [2, 0, 1]] for _ in u.trajectory]
    found = Permeation(build.with_frames(u, frames, [[100, 64, 64, 90, 90, 90]] * 8)).run()
    assert events_of(found) == EVENTS
    assert found.results.permeability == pytest.approx(plain.results.permeability, rel=0.01)


def test_the_free_energy_of_a_known_profile():
    z = np.arange(-49.5, 50)
    counts = np.where(np.abs(z) < 2, 1, np.where(np.abs(z) < 10, 0, 8))
    still = layers(BOX, 50 + np.repeat(z, counts), 1)
    found = Permeation(scripted(build.bilayer(BOX), BOX, [still] * 5)).run()
    results = found.results
    assert results.z == pytest.approx(z)
    expected = np.log(8 / np.where(counts, counts, np.nan))
    assert results.free_energy[0] == pytest.approx(expected, nan_ok=True, abs=1e-6)
    assert results.barrier[0] == pytest.approx(np.log(8)) and np.isnan(results.barrier_bound[0])
    assert results.free_energy_bound[0, counts == 0] == pytest.approx(np.log(40 / 3.6889), 1e-4)
    assert np.isnan(results.free_energy_bound[0, counts > 0]).all()


@pytest.mark.parametrize("interval, samples", [(10, 8), (100, 8), (1, 0.8)])
def test_with_no_crossing_there_are_bounds(interval, samples):
    u = flat(scripts=[[25] * 8])
    mm.set_frame_interval(u, interval)
    found = Permeation(u).run()
    high = 3.6889 / (2 * 4 * 7 * interval)
    assert found.results.intervals[0] == pytest.approx([0, high], rel=1e-4)
    assert found.results.barrier_bound[0] == pytest.approx(np.log(16 * samples / 3.6889), abs=1e-4)
    found.present(page := Presentation("permeation"))
    _, permeability, barrier = page.tables["Permeation"].loc["water"]
    assert float(permeability.strip("<*")) == pytest.approx(1e4 * high, rel=0.02)
    assert permeability.startswith("<") and barrier.startswith(">")
    assert found.events().empty


@pytest.mark.parametrize("geometry", ["planar", pytest.param("curved", marks=pytest.mark.thorough)])
def test_each_membrane_of_a_stack(geometry):
    box = [64, 64, 160, 90, 90, 90]
    stack = build.bilayer(box, level=40) + build.bilayer(box, seed=1, level=120)
    scripts = [np.arange(5, 170, 15), [80, 90, 105, 120, 105, 90, 70, 55, 40, 25, 10]]
    still = layers(box, np.r_[np.arange(62.5, 98), np.arange(-17.5, 18)], 40)
    found = Permeation(
        scripted(stack, box, along_z(scripts, 0), still), geometry=geometry, half_width=18
    ).run()
    assert events_of(found) == [(0, 1, 4, 1), (0, 6, 9, 1), (1, 6, 10, -1)]
    first, second, third = found.events()["membrane"]
    assert first == third != second
    assert found.results.permeability[0] == pytest.approx(3 / (2 * 40 * 2 * 100), rel=0.03)


def test_out_of_a_vesicle():
    """The solvent is twice as dense inside. One water goes round the box, far from the membrane."""
    box, radius, rng = [260, 260, 260, 90, 90, 90], 70, np.random.default_rng(0)
    radii = np.array([[0, 40, 65, 80, 100], [140, 70, 30, 30, 30], [100, 120, 140, 165, 170]])
    paths = 130 + radii.T[..., None] * np.array([(0.6, 0.8, 0), (0.6, 0.48, 0.64), (1, 0, 0)])
    grid = np.mgrid[5:260:10, 5:260:10, 5:260:10].reshape(3, -1).T
    points = np.vstack([grid, grid]) + rng.uniform(-5, 5, (2 * len(grid), 3))
    distances, is_first = np.linalg.norm(points - 130, axis=1), np.arange(len(points)) < len(grid)
    still = points[(distances < radius - 22) | (is_first & (distances > radius + 22))]
    found = Permeation(scripted(build.vesicle(radius, 130), box, paths, still, shift=60)).run()
    assert events_of(found) == [(0, 1, 4, 1), (1, 0, 2, -1)]
    exposure = (1e-3 + 2e-3) * 4 * np.pi * radius**2 * 40
    assert found.results.permeability[0] == pytest.approx(2 / exposure, rel=0.04)


@pytest.mark.thorough
def test_a_buckled_membrane():
    box = [240, 40, 130, 90, 90, 90]
    heights = 65 + np.array([[35, 15, 0, -15, -35, -40], [35, 50, 65, 80, 95, 100]]).T
    paths = np.stack([0 * heights + 120, 0 * heights + 5, heights], axis=-1)
    still = np.random.default_rng(0).random((3000, 3)) * box[:3]
    found = Permeation(scripted(build.wave(box, 25), box, paths, still)).run()
    assert found.membrane_setup.geometry == "curved"
    assert events_of(found) == [(0, 0, 4, -1)]
    slopes = 25 * 2 * np.pi / 240 * np.cos(np.linspace(0, 2 * np.pi, 999))
    exposure = 2 * 3000 / 130 * np.hypot(1, slopes).mean() * 50
    assert found.results.permeability[0] == pytest.approx(1 / exposure, rel=0.06)


@pytest.fixture(scope="module")
def mixture():
    """An ion and a rod cross. A second rod's center stays in the core's edge, and its tip comes out."""
    rod = np.array([(0, 0, -4.0), (0, 0, 0), (0, 0, 4)])
    molecules = [("ROD", ["A", "B", "C"], rod + 80)] * 2 + [("NA", ["NA"], rod[:1] + 80)]
    molecules += [("W", ["W"], point[None]) for point in layers(BOX, np.arange(72.5, 128))]
    u = build.universe(molecules + build.bilayer(BOX), BOX)
    frames = np.repeat(u.atoms.positions[None], 6, axis=0)
    frames[:, :3, 2] = 50 + np.array([49, 25, 0, -25, -49, -51])[:, None] + rod[:, 2]
    frames[:, 3:6, 2] = 50 + np.array([49, 25, 0, -18, 0, 25])[:, None] + rod[:, 2]
    frames[:, 6, 2] = 50 + np.array([-35, -25, -5, 5, 25, 35])
    return build.with_frames(u, build.wrapped(frames, BOX))


def test_each_kind_is_found_and_a_split_molecule_stands_at_its_center(mixture):
    found = Permeation(mixture).run()
    assert list(found.results.species) == ["water", "NA", "ROD"]
    assert events_of(found) == [(0, 1, 3, -1), (6, 1, 4, 1)]
    assert found.events()["species"].tolist() == ["ROD", "NA"]


def test_permeants_by_selection_and_by_name(mixture):
    some = Permeation(mixture, permeants="resname ROD W").run().results
    assert dict(zip(some.species, some.crossings, strict=True)) == {"water": 0, "ROD": 1}
    named = {"tips": "resname ROD and name A", "rods": mixture.select_atoms("resname ROD")}
    assert Permeation(mixture, permeants=named).run().results.crossings.tolist() == [3, 1]


def test_a_species_that_is_never_in_the_bulk_has_no_permeability():
    u = flat(scripts=[[25, 10, 0, -10, -25]])
    with pytest.warns(MembraneWarning, match="no permeability and no free energy of one, as"):
        found = Permeation(u, permeants={"one": "index 0"}).run()
    assert found.results.crossings[0] == 1 and np.isnan(found.results.permeability[0])


@pytest.mark.parametrize("n_still, is_reliable", [(1, False), (4, True)])
def test_reliable_needs_enough_molecules_in_the_bulk(n_still, is_reliable):
    scripts = [[25, 0, -25, 0] * 8, *[[40] * 32] * n_still]
    found = Permeation(scripted(build.bilayer(BOX), BOX, along_z(scripts))).run()
    assert found.summary().loc["water", ["events", "reliable"]].tolist() == [15, is_reliable]


def test_solvent_with_no_bulk_is_distrusted():
    with pytest.warns(MembraneWarning, match="too thin to have a bulk"):
        found = Permeation(flat([64, 64, 52, 90, 90, 90], [[22, 10, -5, -15, -22]])).run()
    assert found.results.crossings[0] == 1 and found.about.is_distrusted


def test_every_way_to_run_it(mixture):
    mm.check_analysis(Permeation, mixture)


def test_between_needs_a_rerun(plain):
    with pytest.raises(MembraneError, match="needs a rerun"):
        plain.between(20)


def test_a_study_pools_all_events_over_all_exposure(plain):
    none = Permeation(flat(scripts=[[25] * 8])).run()
    study = mm.Study({"built": [plain, none]})
    (mean,) = study.summary("permeation", by="species")["mean"]
    assert mean == pytest.approx(4 / (2 * 4 * 140), rel=0.02)
    assert set(study.profile("permeation")["species"]) == {"water"}


@pytest.mark.filterwarnings("ignore:.*(not finite|broken)")
def test_a_broken_frame_is_stepped_over():
    u = flat(scripts=SCRIPTS[:1])
    u.trajectory.coordinate_array[3] = np.nan
    with pytest.warns(MembraneWarning, match="a membrane is lost in frame 3"):
        assert events_of(Permeation(u).run()) == EVENTS[:1]


def test_a_few_long_steps_are_no_crossings_and_no_reason_to_refuse():
    u = flat(scripts=[SCRIPTS[0], [25, 25, 22, -22, -25, -25, -25, -25]])
    with pytest.warns(MembraneWarning, match="took 1 step of nearly half the box"):
        found = Permeation(u).run()
    assert events_of(found) == EVENTS[:1] and not found.about.is_distrusted


def test_leaps_among_long_steps_are_distrusted():
    u = flat(scripts=[[25, 15, -15, -25], [25, 22, -22, -25]])
    with pytest.warns(MembraneWarning, match="may be trips round the box"):
        assert Permeation(u).run().about.is_distrusted


def test_frames_too_far_apart_are_refused():
    scripts = np.random.default_rng(0).uniform(22, 78, (300, 6))
    with pytest.raises(MembraneError, match=r"too far apart.*save frames more often"):
        Permeation(flat(scripts=scripts)).run()


@pytest.mark.filterwarnings("ignore:.*half the box")
def test_joins_are_no_reason_to_refuse():
    scripts = np.random.default_rng(0).uniform(22, 78, (300, 6)).repeat(2, axis=1)
    assert not Permeation(flat(scripts=scripts)).run().results.crossings.any()


def test_with_doubtful_times_the_crossings_are_counted_and_distrusted():
    u = flat()
    frames, rng = u.trajectory.coordinate_array, np.random.default_rng(0)
    for lipid in u.select_atoms("resname DPPC").residues:
        frames[:, lipid.atoms.ix, :2] += rng.normal(0, 1.5, (8, 1, 2))
    u.load_new(frames, dimensions=u.trajectory.dimensions_array, dt=1.0)
    with pytest.warns(MembraneWarning, match="times are doubtful"):
        found = Permeation(u).run()
    assert events_of(found) == EVENTS and found.about.is_distrusted


@pytest.mark.filterwarnings("ignore:.*(time|order)")
def test_times_that_run_backwards_give_events_and_no_permeability():
    with pytest.warns(MembraneWarning, match="permeabilities are NaN"):
        found = Permeation(flat(scripts=SCRIPTS[:1])).run(frames=[0, 1, 2, 3, 4, 6, 5])
    assert found.results.crossings[0] == 1 and np.isnan(found.results.permeability[0])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"half_width": -1}, "half_width"),
        ({"half_width": 50}, "leaves no solvent"),
        ({"permeants": "resname XYZ"}, "permeants"),
        ({"permeants": 3}, "give a selection"),
        ({"permeants": {}}, "give a selection"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(MembraneError, match=message):
        Permeation(flat(), **options).run()


def test_no_solvent_one_frame_and_a_free_edge_are_refused():
    with pytest.raises(MembraneError, match="hold no water, ions or solutes"):
        Permeation(build.universe(build.bilayer(BOX), BOX))
    with pytest.raises(MembraneError, match="one frame"):
        Permeation(flat()).run(stop=1)
    patch = scripted(build.bilayer(BOX), [140, 140, 100, 90, 90, 90], along_z(SCRIPTS))
    with pytest.raises(MembraneError, match=r"no bilayer with two sides.*free edge"):
        Permeation(patch).run()


@pytest.mark.parametrize("half_width", [None, 12, 22])
def test_solutes(half_width):
    found = Permeation(load("solutes"), half_width=half_width).run()
    assert found.summary()["events"].to_dict() == {"water": 1, "POL": 4}
    assert 1e4 * found.results.permeability[1] == pytest.approx(0.55, rel=0.1)
    assert found.results.barrier[1] == pytest.approx(4.9, abs=0.5)


def test_a_pore_against_rickflow():
    """Its core is a fifth of each frame's box, which shrinks and grows, so a few events differ."""
    events = Permeation(load("dppc_pore"), half_width=14.8).run().events()
    assert len(events) == pytest.approx(71, abs=3)
    theirs = pd.read_csv(DATA / "expected" / "permeation_events_dppc_pore.csv")
    pairs = events.reset_index().merge(
        theirs, left_on=["atom", "direction"], right_on=["atom_index", "direction"]
    )
    overlap = (pairs["start"] < pairs["exit_frame"]) & (pairs["end"] > pairs["last_frame_outside"])
    assert pairs["index"][overlap].nunique() >= len(events) - 3


@pytest.mark.parametrize("name", ["order-ua", "aa-peptide"])
@pytest.mark.thorough
def test_nothing_crosses_in_a_nanosecond_of_atoms(name):
    results = Permeation(load(name)).run().results
    assert len(results.species) == 3 and not results.crossings.any()
    assert results.concentration[0] == pytest.approx(0.032, rel=0.07)


@pytest.mark.thorough
def test_berger_is_refused():
    with pytest.raises(MembraneError, match="too far apart"):
        Permeation(load("berger")).run()
