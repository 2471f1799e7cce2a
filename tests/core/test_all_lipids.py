"""What a user's class takes over a whole leaflet does not depend on the selection."""

import numpy as np
import pytest

import mdakit_membrane as mm


class AboveTheMean(mm.LipidAnalysis, name="above_the_mean"):
    outputs = {"heights": mm.Output(("frame", "lipid"), "Å", "Height")}

    def lipids_seen(self):
        return self.membrane.of_all_lipids

    def _single_frame(self):
        z = self.lipids_seen().heads[:, 2]
        self.record(heights=z - z.mean())


class AboveTheSelection(AboveTheMean, name="above_the_selection"):
    def lipids_seen(self):
        return self.membrane


def test_all_lipids_are_seen_under_a_selection(raft):
    found = AboveTheMean(raft, "resname DPPC").run(stop=1).results.heights[0]
    heads = raft.select_atoms("name PO4 ROH")
    z = heads.positions[:, 2].astype(float)
    np.testing.assert_allclose(found, (z - z.mean())[heads.resnames == "DPPC"], atol=1e-4)


def test_the_check_says_how_to_mend_a_mean_over_the_selection(raft):
    with pytest.raises(AssertionError, match=r"every second lipid.*of_all_lipids"):
        mm.check_analysis(AboveTheSelection, raft)
