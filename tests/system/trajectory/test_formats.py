"""Results do not change with the file format, within its precision."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.support.trajectories import gro_frames, vmd_frames, write

ROUNDING = {"gro": 5e-3, "xtc": 5e-3, "vmd.pdb": 5e-4, "pdb": 5e-4, "trr": 2e-5, "dcd": 2e-5}
"""Of a coordinate, in Å."""


def breathing_bilayer(cell, seed):
    rng, box = np.random.default_rng(seed), np.array(build.CELLS[cell], float)
    u = build.universe(build.bilayer(box, seed, roughness=1.0), box)
    scales = rng.uniform(0.97, 1.03, 4)
    boxes = [box * np.repeat([scale, 1], 3) for scale in scales]
    frames = [
        build.wrapped(
            scale * (u.atoms.positions + rng.normal(0, 0.3, (len(u.atoms), 3))) + shift, own
        )
        for scale, shift, own in zip(scales, rng.uniform(-50, 50, (4, 3)), boxes, strict=True)
    ]
    return build.with_frames(u, frames, boxes)


def models(u):
    """Each with its own box. MDAnalysis's writer would state only the first."""
    return [
        text.replace("ATOM", f"MODEL {number + 1:8}\nATOM", 1).replace("END", "ENDMDL")
        for number, text in enumerate(vmd_frames(u))
    ]


def measured(u):
    kinds = (mm.VoronoiAPL, mm.InterpolatedThickness, mm.OrderParameters)
    return [each.results for each in mm.run_together([kind(u) for kind in kinds])]


@pytest.mark.filterwarnings("ignore:.*offset")
@pytest.mark.parametrize(("seed", "cell"), list(enumerate(["square", "hexagonal", "skewed"])))
def test_results_do_not_change_with_the_format(tmp_path, monkeypatch, seed, cell):
    monkeypatch.chdir(tmp_path)
    u = breathing_bilayer(cell, seed)
    u.atoms.write("names.gro")
    area, thickness, order = measured(u)
    for suffix, rounding in ROUNDING.items():
        if texts := {"gro": gro_frames, "vmd.pdb": vmd_frames, "pdb": models}.get(suffix):
            Path(f"a.{suffix}").write_text("".join(texts(u)))
        else:
            write(u, f"a.{suffix}", range(4))
        found = measured(mm.load_universe("names.gro", f"a.{suffix}"))
        assert_array_equal(found[0].leaflets, area.leaflets, suffix)
        # A cell's outline is about 30 Å long, and a bond 4 Å.
        assert_allclose(found[0].areas, area.areas, atol=60 * rounding, err_msg=suffix)
        assert_allclose(found[1].thickness, thickness.thickness, atol=10 * rounding, err_msg=suffix)
        assert_allclose(found[2].order, order.order, atol=rounding, err_msg=suffix)
