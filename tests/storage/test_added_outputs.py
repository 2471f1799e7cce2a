"""Files from before the mean breadth and the grid's bounds existed get both when they load."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm

SAMPLES = Path(__file__).parent / "samples"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_earlier_files_get_both(version, tmp_path):
    packed = (SAMPLES / version / "raft_command.h5.gz").read_bytes()
    (tmp_path / "old.h5").write_bytes(gzip.decompress(packed))
    old = mm.load_results(tmp_path / "old.h5")
    mm.save_results(old, tmp_path / "new.h5")
    for saved in (old, mm.load_results(tmp_path / "new.h5")):
        table, surface = saved["morphology"].to_dataframe(), saved["surface"].results
        assert_allclose(2 * np.pi * table.iloc[:, -1], table["mean_curvature"])
        for name, (low, high) in surface.bounds.items():
            assert np.prod((high - low)[:2]) == pytest.approx(surface.flat_area[name])
            heights = surface.heights[name]
            assert_array_equal([low[2], high[2]], [np.nanmin(heights), np.nanmax(heights)])
