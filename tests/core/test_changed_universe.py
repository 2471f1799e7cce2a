"""A Universe that changes after a run gives the same answer, or a refusal."""

import numpy as np
import pytest
from MDAnalysis.transformations import translate
from numpy.testing import assert_array_equal

import mdakit_membrane as mm
from tests.support.marks import may_warn
from tests.support.oracles import assert_same

CHANGES = {
    "load_new": lambda u: u.load_new(
        u.trajectory.timeseries(order="fac")[::-1], dimensions=u.dimensions
    ),
    "cut": lambda u: u.transfer_to_memory(start=5),
    "transformed": lambda u: u.trajectory.add_transformations(translate([20, 20, 0])),
}


@pytest.mark.parametrize("change", CHANGES)
@may_warn("coordinates have changed")
def test_old_results_never_mix_with_new_frames(raft, tmp_path, change):
    apl, surface, leaflets, phases = mm.run_together(
        mm.VoronoiAPL(raft), mm.GridSurfaceArea(raft), mm.Leaflets(raft),
        mm.LipidPhaseClassifier(raft), stop=4,
    )  # fmt: skip

    def written(suffix):
        apl.save(tmp_path / f"a{suffix}")
        return (tmp_path / f"a{suffix}").read_text()

    calls = [
        apl.average_map,
        lambda: apl.filter(region={"x": (0, 50)}).mask,
        lambda: np.concatenate(apl.neighbors(1)),
        lambda: written(".pdb"),
        lambda: written(".txt"),
        lambda: surface.convergence([8])["area"],
        lambda: mm.VoronoiAPL(raft, leaflets=leaflets).run(stop=4).results.areas,
        lambda: mm.PhaseDomains(raft, phases=phases).run(stop=4).results.domains,
    ]
    before = [call() for call in calls]
    CHANGES[change](raft)
    for call, expected in zip(calls, before, strict=True):
        try:
            assert_same(call(), expected, rtol=1e-4)
        except mm.MembraneError as error:
            assert "no longer holds the frames" in str(error)
    apl.save(tmp_path / "a.h5")
    assert_array_equal(mm.load_results(tmp_path / "a.h5")["area"].results.areas, apl.results.areas)


def test_the_same_frames_in_memory_will_do(raft):
    leaflets = mm.Leaflets(raft).run()
    raft.transfer_to_memory()
    assert mm.VoronoiAPL(raft, leaflets=leaflets).run(stop=2).results.leaflets.any()
