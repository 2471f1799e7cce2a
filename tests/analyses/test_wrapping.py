"""How the coordinates are wrapped or shifted changes no result."""

import numpy as np
import pytest
from MDAnalysis import transformations
from MDAnalysis.lib.distances import minimize_vectors
from MDAnalysis.lib.mdamath import triclinic_vectors
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes.systems import load, run_all
from tests.support.marks import may_warn, thorough
from tests.support.trajectories import in_memory, input_warnings


def scattered(positions, box, frame):
    images = np.random.default_rng(frame).integers(-3, 4, positions.shape)
    return positions + images @ triclinic_vectors(box), box


def compact(positions, box, frame):
    return minimize_vectors(positions, box), box


@pytest.mark.parametrize(
    ("name", "change"),
    [("raft", scattered), ("raft", compact), ("yiip", scattered), *thorough(("yiip", compact))],
)
@may_warn(
    "registration is NaN",
    "residence times are NaN",
    "holds no solvent",
    "the box is too small",
    "beads have no electrons",
)
def test_unwrapped_and_compact_coordinates(raft, name, change):
    u, frames = (raft, slice(0, 41, 20)) if name == "raft" else (load(name), slice(1))
    found, expected = (
        run_all(each).values()
        for each in (in_memory(u, change, frames), in_memory(u, lambda p, b, _: (p, b), frames))
    )
    for own, clean in zip(found, expected, strict=True):
        assert not input_warnings(own)
        numbers = [each.summary().select_dtypes("number") for each in (own, clean)]
        assert_allclose(*numbers, rtol=2e-3, atol=0.02, err_msg=type(own).__name__)


@pytest.mark.filterwarnings("ignore:NoJump")
@pytest.mark.parametrize("step", ["shift", "nojump"])
def test_transformations_on_the_fly(raft, step):
    expected = mm.VoronoiAPL(raft).run().results.areas
    is_shift = step == "shift"
    raft.trajectory.add_transformations(
        transformations.translate([7, 9, 40]) if is_shift else transformations.NoJump()
    )
    options = {"backend": "multiprocessing", "n_workers": 2} if is_shift else {}
    assert_allclose(mm.VoronoiAPL(raft).run(**options).results.areas, expected, atol=0.02)
