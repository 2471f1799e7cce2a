"""A rotational fit, a wrong unit and coordinates that are NaN get a message with the cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import CLASSES, MAKERS, load, run_all
from tests.support.marks import may_warn, thorough
from tests.support.trajectories import in_memory, input_warnings


@pytest.mark.parametrize("kind", MAKERS.values(), ids=MAKERS)
@may_warn(
    "edge of a fitted patch",
    "no leaflet opposite",
    "cells reach into the solvent",
    "beads have no electrons",
)
def test_a_rotational_fit_is_named(raft, kind):
    def turned(positions, box, frame):
        return Rotation.from_euler("z", frame / 2, degrees=True).apply(positions), box

    analysis = kind(in_memory(raft, turned))
    with pytest.warns(mm.MembraneWarning, match="do not match the box.*rotationally fitted"):
        if analysis.name in ("diffusion", "bending"):  # which have nothing right to give
            with pytest.raises(mm.MembraneError, match="fit"):
                analysis.run()
        else:
            assert input_warnings(analysis.run())


@pytest.mark.parametrize(
    "name", ["fitted", "vesicle", "buckled", "berger", "amber", "dope_assembly", "micelle"]
)
@may_warn("do not match the box", "no bilayer was found")
def test_of_the_real_systems_only_the_fitted_one_is_named(name):
    assert bool(input_warnings(mm.Leaflets(load(name)).run(step=4))) == (name == "fitted")


def test_a_model_that_overlaps_itself_everywhere_is_not_taken_for_a_fit():
    box = build.CELLS["square"]
    assert not input_warnings(mm.Leaflets(build.universe(build.bilayer(box, jitter=4), box)).run())


@pytest.mark.parametrize("name", ["raft", "charmm-fluid", *thorough("slipids-fluid")])
@pytest.mark.parametrize(("of_positions", "of_box"), [(0.1, 0.1), (10, 10), (0.1, 1), (1, 0.1)])
@may_warn("chains were not recognized")
def test_the_wrong_unit_is_named(raft, name, of_positions, of_box):
    u = raft if name == "raft" else load(name)
    u = build.with_frames(
        u, [u.atoms.positions * of_positions], [u.dimensions * np.repeat([of_box, 1], 3)]
    )
    for kind in (mm.VoronoiAPL, mm.MinkowskiMorphology):
        with pytest.raises(mm.MembraneError, match="wrong unit"):
            kind(u).run()


@pytest.mark.parametrize("broken", [0, 20])
@may_warn(
    "coordinates are not finite",
    "paths are cut",
    "the box is too small",
    "beads have no electrons",
    "crossings may be missed",
    "left out frame",
    "as under a protein or a pore",
    "protein or pores take about",
)
def test_a_frame_with_nan_is_named_and_spoils_no_other(raft, broken):
    def with_nan(positions, box, frame):
        positions[::7] *= np.nan if frame == broken else 1
        return positions, box

    u = in_memory(raft, with_nan)
    analyses = run_all(u)
    for analysis in analyses.values():
        named = "paths are cut" if analysis.name == "diffusion" else f"frame {broken // 10}"
        assert named in " ".join(analysis.about.warnings), analysis
    expected = mm.VoronoiAPL(raft).run(step=10).results.areas
    expected[broken // 10] = np.nan
    assert_allclose(analyses["area"].results.areas, expected)
    whole = [row for row in range(5) if row != broken // 10]
    for name in ("leaflets", "area", "thickness", "insertion", "domains", "neighbors"):
        clean = CLASSES[name](u).run(frames=whole)
        tables = [each.summary().select_dtypes("number") for each in (analyses[name], clean)]
        assert_allclose(*tables, rtol=0.01, atol=0.02, err_msg=name)
