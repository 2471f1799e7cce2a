"""Compiled kernels check no index. As plain Python they do, and must give the same results."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mdakit_membrane as mm
from tests.membranes import builders as build
from tests.membranes.systems import run_all
from tests.support.marks import may_warn
from tests.support.oracles import assert_same


def measure():
    box = [48, 48, 70, 90, 90, 110]
    rod = build.protein([(20, 20, z) for z in range(12, 60, 4)])
    u = build.universe(rod + build.bilayer(box, roughness=1, level=35), box)
    u = build.with_frames(u, [u.atoms.positions, u.atoms.positions + 0.3])
    analyses = [
        mm.VoronoiAPL(u, geometry="curved"),
        mm.InterpolatedThickness(u, geometry="curved"),
        mm.MinkowskiMorphology(u, method="published"),
        mm.GridSurfaceArea(u, method="published"),
    ]
    return [dict(each.results) for each in (*run_all(u).values(), *mm.run_together(analyses))]


@pytest.mark.thorough
@may_warn("DensityProfile: this is number density", "PhaseDomains: the registration is NaN")
def test_kernels_stay_within_their_arrays(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "tests.kernels.test_uncompiled", tmp_path / "results"]
    subprocess.run(command, cwd=Path(__file__).parents[2], env=environment, check=True)
    for plain, compiled in zip(
        pickle.loads((tmp_path / "results").read_bytes()), measure(), strict=True
    ):
        assert_same(plain, compiled, rtol=1e-3)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        Path(sys.argv[1]).write_bytes(pickle.dumps(measure()))
