"""What holds for every analysis of lipids."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from mdakit_membrane import (
    InterpolatedThickness,
    Leaflets,
    MembraneError,
    TPIMInsertion,
    VoronoiAPL,
    run_together,
)
from tests.membranes import builders as build

KINDS = [Leaflets, VoronoiAPL, InterpolatedThickness, TPIMInsertion]
BOX = build.CELLS["square"]


def test_back_ends_and_shared_passes_give_the_same_results(raft, backend):
    analyses = [kind(raft) for kind in KINDS]
    run_together(analyses, start=10, stop=24, **backend)
    analyses.append(VoronoiAPL(raft).run(start=10, stop=24, **backend))
    for analysis in analyses:
        alone = type(analysis)(raft).run(start=10, stop=24)
        assert_equal(dict(analysis.results), dict(alone.results))
        assert_array_equal(analysis.times, alone.times)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("roll", [0, 1, 2])
def test_shifts_wrapping_and_the_normals_axis_change_nothing(raft, kind, roll):
    expected, rng = kind(raft).run(step=8).results, np.random.default_rng(roll)
    frames, boxes = [], []
    for ts in raft.trajectory[::8]:
        boxes.append([*np.roll(ts.dimensions[:3], roll), 90, 90, 90])
        frames.append(
            build.wrapped(np.roll(ts.positions, roll, 1) + rng.uniform(0, 99, 3), boxes[-1])
        )
    for name, values in kind(build.with_frames(raft, frames, boxes)).run().results.items():
        if isinstance(values, np.ndarray):
            assert_allclose(values, expected[name], atol=0.02, err_msg=name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_universe_is_left_alone_and_a_second_run_works(raft, kind):
    raft.trajectory[7].positions += 1
    before, attributes = raft.atoms.positions, len(raft._topology.attrs)
    analysis = kind(raft).run(stop=3).run(frames=[5, 1])
    assert (raft.trajectory.frame, len(raft._topology.attrs)) == (7, attributes)
    assert_array_equal(raft.atoms.positions, before)
    assert analysis.frames.tolist() == [5, 1]
    assert_array_equal(
        pickle.loads(pickle.dumps(analysis)).results.leaflets, analysis.results.leaflets
    )


@pytest.mark.parametrize("kind", KINDS)
def test_results_before_the_run(raft, kind):
    with pytest.raises(AttributeError, match="call run"):
        _ = kind(raft).results.leaflets
    for method in ("summary", "to_dataframe", "plot"):
        with pytest.raises(MembraneError, match="call run"):
            getattr(kind(raft), method)()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "resname XYZ"}, "matches no atoms.*DPPC"),
        ({"select": ""}, "matches no atoms"),
        ({"select": "resname and"}, "cannot be used"),
        ({"select": "name BB"}, "holds no lipid.*CHOL"),
        ({"key_atoms": "heads"}, "use 'simple'"),
        ({"key_atoms": {"POPC": "P"}}, "no lipid here"),
        ({"key_atoms": {"DPPC": ["P"]}}, "no atom 'P'.*PO4"),
        ({"select": "name PO4", "key_atoms": "chain"}, "Both the selection and key_atoms"),
        ({"others": "skip"}, "'include' or 'ignore'"),
        ({"offset": -1}, "a length in Å"),
        ({"geometry": "flat"}, "'planar'"),
        ({"leaflets": np.ones(5)}, "326 lipids"),
        ({"leaflets": np.full(326, 2)}, "use 1"),
        ({"leaflets": np.ones((3, 326))}, "3 rows"),
    ],
)
def test_bad_arguments_get_one_line(raft, options, message):
    with pytest.raises(MembraneError, match=message) as caught:
        VoronoiAPL(raft, **options).run()
    assert "\n" not in str(caught.value)


def test_bad_systems_get_one_line(raft):
    with pytest.raises(MembraneError, match="No lipids were found"):
        VoronoiAPL(build.universe([("SOL", ["OW"], np.zeros((1, 3)))], BOX))
    for box, message in ((None, "no box"), ([1, 1, 1, 90, 90, 90], "placeholder")):
        with pytest.raises(MembraneError, match=f"{message}.*set_dimensions"):
            VoronoiAPL(build.universe(build.bilayer(BOX), box)).run()
    with pytest.raises(MembraneError, match="No frame is left"):
        VoronoiAPL(raft).run(start=50)
