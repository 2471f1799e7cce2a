import numpy as np
import pytest

import mdakit_membrane as mm
from mdakit_membrane.report.sheets import USUAL_PRECISION, sheets_of
from tests.membranes import builders as build


@pytest.mark.parametrize("geometry", ["planar", "curved"])
def test_the_leaflets_stay_together_wherever_the_box_cuts_the_bilayer(geometry):
    box = [64, 64, 70, 90, 90, 90]
    u = build.universe(build.bilayer(box), box)
    frames = [build.wrapped(np.add(u.atoms.positions, (0, 0, z)), box) for z in range(0, 70, 10)]
    area = mm.VoronoiAPL(build.with_frames(u, frames), geometry=geometry).run()
    for leaflets in area.maps.leaflets_at(area.frames):
        heights = {
            sheet.header["name"]: sheet.solid.reshape(len(sheet.owners), -1)[:, -1].mean()
            for sheet in sheets_of(leaflets, 0.1, USUAL_PRECISION)
        }
        assert heights["upper"] - heights["lower"] == pytest.approx(2 * build.HALF, abs=1)
