"""``self.membrane.depths``: the signed distance from the midplane."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mdakit_membrane as mm
from mdakit_membrane import Axis, Output
from tests.membranes import builders as build
from tests.membranes import systems


class Depths(mm.MembraneAnalysis, frugal=True):
    outputs = {"depths": Output(("frame", "atom"), "Å", "Depth")}

    def __init__(self, universe, atoms, index=None, **options):
        super().__init__(universe, **options)
        self._atoms, self._index = atoms, index

    def _prepare(self):
        self.axes["atom"] = Axis(np.arange(len(self._atoms)))

    def _single_frame(self):
        self.record(depths=self.membrane.depths(self._atoms, self._index))


def depths_of_probes(molecules, probes, box, **options):
    """Each probe is a water bead. All atoms are wrapped into the box."""
    u = build.universe([*molecules, *(("W", ["W"], each[None]) for each in probes)], box)
    u.atoms.positions = build.wrapped(u.atoms.positions, box)
    return Depths(u, u.select_atoms("name W"), **options).run().results.depths[0]


@pytest.mark.parametrize("geometry", ["planar", "curved"])
@pytest.mark.parametrize("cell", ["square", "hexagonal", "skewed"])
@pytest.mark.parametrize("level", [3.0, 50.0])
def test_a_flat_bilayer_in_any_cell_and_across_its_edge(cell, level, geometry):
    box, rng = build.CELLS[cell], np.random.default_rng(0)
    probes = rng.uniform((-100, -100, level - 42), (100, 100, level + 42), (40, 3))
    found = depths_of_probes(build.bilayer(box, level=level), probes, box, geometry=geometry)
    assert_allclose(found, probes[:, 2] - level, atol=0.01 if geometry == "planar" else 0.3)


def test_a_vesicle_from_its_center_to_the_corner_of_the_box():
    box, center, rng = (
        [290, 290, 290, 90, 90, 90],
        np.array([10.0, 280, 100]),
        np.random.default_rng(1),
    )
    directions = rng.normal(size=(60, 3))
    radii = np.linspace(2, 144, 60)
    probes = center + directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    assert_allclose(depths_of_probes(build.vesicle(72, center), probes, box), radii - 72, atol=1)


def test_the_nearest_of_two_membranes_or_a_named_one():
    box, z = [80, 80, 200, 90, 90, 90], np.array([10.0, 60, 120, 160])
    stack = build.bilayer(box, level=50) + build.bilayer(box, seed=1, level=150)
    probes = np.column_stack([z, z, z])
    assert_allclose(depths_of_probes(stack, probes, box), [-40, 10, -30, 10], atol=0.01)
    assert_allclose(depths_of_probes(stack, probes, box, index=0), [-40, 10, 70, -90], atol=0.01)
    assert np.isnan(depths_of_probes(stack, probes, box, index=2)).all()


def test_workers_with_no_topology_give_the_same(raft, backend):
    indices = raft.select_atoms("name PO4").ix
    serial = Depths(raft, indices).run(stop=4).results.depths
    assert_allclose(Depths(raft, indices).run(stop=4, **backend).results.depths, serial)
    sides = mm.Leaflets(raft, "name PO4").run(stop=4).results.leaflets
    assert (np.sign(serial) == sides)[sides != 0].all()


def test_they_are_what_the_density_profile_bins():
    u = systems.load("berger")
    depths = Depths(u, u.select_atoms("name P*").ix).run(stop=1).results.depths[0]
    found = mm.DensityProfile(u, kind="number", groups={"P": "name P*"}).run(stop=1).results
    counts = np.histogram(depths, np.append(found.z - 0.5, found.z[-1] + 0.5))[0]
    assert counts.sum() == 128
    assert_allclose(found.density[0] * build.face_area(u.dimensions), counts, atol=1e-6)


def test_positions_are_refused(raft):
    with pytest.raises(mm.MembraneError, match="AtomGroup, or a list of atom indices"):
        Depths(raft, raft.atoms.positions[:5]).run(stop=1)
