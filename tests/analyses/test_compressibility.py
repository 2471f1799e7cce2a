import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.output.number_text import plus_minus
from mdakit_membrane.output.statistics.time_series import error_of_variance, trend_share
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.output.statistics.test_time_series import correlated
from tests.support.commands import run
from tests.support.marks import thorough

SPREAD = np.sqrt(1.380649 * 300 / (250 * 6400))
"""The relative spread of 6400 Å² at 300 K and 250 mN/m."""


def breathing(changes, n_membranes=1, roll=0, heights=None):
    box = np.array([80, 80, 100 * n_membranes, 90, 90, 90.0])
    molecules = [
        each for k in range(n_membranes) for each in build.bilayer(box, level=50 + 100 * k)
    ]
    u, edges = build.universe(molecules, box), np.sqrt(1 + changes)
    scales = np.column_stack([edges, edges, 1 / edges**2 if heights is None else heights])
    boxes = [[*np.roll(box[:3] * each, roll), 90, 90, 90] for each in scales]
    return build.with_frames(
        u, [np.roll(u.atoms.positions * each, roll, 1) for each in scales], boxes
    )


def steady(length=400):
    changes = correlated(1, length, 1)[0]
    return SPREAD * (changes - changes.mean()) / changes.std()


@pytest.mark.parametrize(("n_membranes", "roll"), [(1, 0), (1, 1), (1, 2), (2, 0)])
def test_a_known_modulus_on_any_axis_and_in_a_stack(n_membranes, roll):
    found = mm.AreaCompressibility(breathing(steady(), n_membranes, roll), temperature=300).run()
    assert found.results.modulus == pytest.approx(250 / n_membranes, rel=1e-3)
    assert found.summary()["reliable"].all()
    assert not found.about.warnings


@pytest.mark.parametrize(("time", "length"), [(5, 1000), *thorough((1, 200), (5, 5000))])
def test_the_error_covers_the_truth_as_often_as_it_claims(time, length):
    series = correlated(400, length, time)
    errors = np.array([error_of_variance(each)["sem"] / each.var() ** 2 for each in series])
    assert 0.91 < np.mean(np.abs(1 / series.var(axis=1) - 1) < 1.96 * errors) < 0.985
    assert np.mean([trend_share(each) > 0 for each in series]) < 0.02


@pytest.mark.parametrize(
    ("name", "kelvin", "expected"), [("dppc_fluid", 335, 326), ("popc1500", 323, 352)]
)
def test_real_systems(name, kelvin, expected):
    found = mm.AreaCompressibility(load(name), temperature=kelvin).run()
    assert found.results.modulus == pytest.approx(expected, rel=0.02)


def test_runs_that_cannot_support_a_modulus():
    for u, message in (
        (breathing(np.zeros(30)), "NaN, as the area is fixed"),
        (breathing(steady(3)), "NaN, as 3 frames"),
        (breathing(steady(20)), "too short"),
        (breathing(steady() + np.linspace(0, 0.05, 400)), "area drifts.*-b"),
        (breathing(steady(), heights=np.sqrt(1 + steady())), "isotropic"),
    ):
        with pytest.warns(mm.MembraneWarning, match=message):
            assert (
                not mm.AreaCompressibility(u, temperature=300).run().summary()["reliable"].iloc[0]
            )
    vesicle = build.universe(build.vesicle(45, np.zeros(3)), [160, 160, 160, 90, 90, 90])
    for u, kelvin, message in (
        (breathing(steady(9)), 37, "in K"),
        (vesicle, 300, "one frame"),
        (build.with_frames(vesicle, [vesicle.atoms.positions] * 2), 300, "a vesicle"),
    ):
        with pytest.raises(mm.MembraneError, match=message):
            mm.AreaCompressibility(u, temperature=kelvin).run()


def test_the_command_needs_the_temperature(raft, raft_files, tmp_path):
    command = ["analyze", "-s", raft_files[0], "-f", raft_files[1], "-o", tmp_path, "--force"]
    outcome = run(*command, "--only", "flipflop,compressibility")
    assert "Skipped compressibility: It needs --temperature" in outcome.stdout
    outcome = run(*command, "--only", "compressibility", "--temperature", 295, "--verbose")
    expected = mm.AreaCompressibility(raft, temperature=295).run().results
    assert plus_minus(expected.modulus, expected.modulus_sem) in outcome.stdout
