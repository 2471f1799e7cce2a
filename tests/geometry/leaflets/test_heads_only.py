"""Files that hold only the head of each lipid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import load
from tests.support.marks import may_warn
from tests.system.topologies import rebuilt


@pytest.mark.parametrize(
    "name", ["m1", "m2", "berger", "charmm-gel", "charmm-fluid", "vesicle", "buckled", "raft"]
)
@may_warn("no tail atoms")
def test_heads_alone_give_the_same_areas_and_thickness(name, raft):
    u = raft if name == "raft" else load(name)
    area = mm.VoronoiAPL(u, protein=None)
    heads = rebuilt(u.atoms[area.lipids.head_atoms])
    found, expected = (
        mm.run_together(
            mm.VoronoiAPL(each, protein=None), mm.InterpolatedThickness(each, protein=None), stop=1
        )
        for each in (heads, u)
    )
    assert found[0].results.geometry == expected[0].results.geometry
    assert np.mean(found[0].results.leaflets == expected[0].results.leaflets) > 0.985
    for own, whole in zip(found, expected, strict=True):
        assert np.nanmean(own.analyzed().values) == pytest.approx(
            np.nanmean(whole.analyzed().values), rel=0.007
        )


def test_heads_alone_say_what_they_cannot_tell():
    box = [80, 80, 72, 90, 90, 90]
    u = rebuilt(build.universe(build.bilayer(box, level=36), box).select_atoms("name PO4"))
    with pytest.warns(mm.MembraneWarning, match="may be 40 Å thick or.*32 Å"):
        assert_allclose(mm.InterpolatedThickness(u).run().results.thickness, 40)
    with pytest.raises(mm.MembraneError, match="no tail atoms"):
        mm.LipidPhaseClassifier(u)
    with pytest.raises(mm.MembraneError, match="do not form the two layers"):
        mm.VoronoiAPL(rebuilt(u.atoms[:100])).run()
