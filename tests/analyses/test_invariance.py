"""The examples reordered, wrapped, turned with their box and renamed."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_box, triclinic_vectors
from numpy.testing import assert_allclose, assert_array_equal

import mdakit_membrane as mm
from tests.membranes import builders as build


def last_frame(name):
    u = mda.Universe(*mm.example_files(name), to_guess=())
    u.trajectory[-1]
    return build.with_frames(u, [u.atoms.positions], [u.dimensions.copy()])


def disguised(u, rng):
    """A new Universe, and for each of its lipids the row that it had.

    The cell vectors are swapped, turned over and sheared into another basis of the same lattice.
    Space is then turned so that they lie as MDAnalysis has them.
    """
    lipids = mm.Leaflets(u).lipids
    order = rng.permutation(len(lipids))
    atoms = lipids.subset(order).atoms + (u.atoms - lipids.atoms)
    a, b, c = triclinic_vectors(u.dimensions).astype(float)
    a, b, c = (a, b + rng.integers(-1, 2) * a, c) if rng.random() < 0.5 else (-b, a, c)
    vectors = np.roll([a, b, c], rng.integers(3), axis=0)
    box = triclinic_box(*vectors)
    turn = np.linalg.solve(vectors, triclinic_vectors(box))
    positions = build.wrapped(atoms.positions @ turn + rng.uniform(0, 99, 3), box)
    other = mda.Universe.empty(
        len(atoms), len(u.residues), trajectory=True,
        atom_resindex=np.cumsum(np.diff(atoms.resindices, prepend=-1) != 0) - 1,
    )  # fmt: skip
    firsts = atoms[np.diff(atoms.resindices, prepend=-1) != 0]
    other.add_TopologyAttr("names", atoms.names)
    other.add_TopologyAttr("resnames", firsts.resnames)
    other.add_TopologyAttr("resids", firsts.resids)
    other.atoms.positions, other.dimensions = positions, box
    return other, order


def measured(u):
    kinds = (
        mm.VoronoiAPL, mm.InterpolatedThickness, mm.LipidPhaseClassifier, mm.VoronoiNeighbors,
        mm.MinkowskiMorphology, mm.GridSurfaceArea,
    )  # fmt: skip
    return [each.results for each in mm.run_together([kind(u) for kind in kinds])]


@pytest.mark.parametrize("name", ["raft", "gel", "fluid"])
@pytest.mark.parametrize("seed", range(4))
def test_order_wrapping_and_turning_change_nothing(name, seed):
    u = last_frame(name)
    other, order = disguised(u, np.random.default_rng(seed))
    area, thickness, phases, cells, shape, grid = zip(measured(other), measured(u), strict=True)
    assert_array_equal(area[0].leaflets, area[1].leaflets[:, order])
    assert_allclose(area[0].areas, area[1].areas[:, order], atol=0.02)
    assert_allclose(thickness[0].thickness, thickness[1].thickness[:, order], atol=0.02)
    assert_allclose(phases[0].order, phases[1].order[:, order], atol=1e-3)
    assert_allclose(cells[0].volumes, cells[1].volumes[:, order], rtol=1e-3)
    assert (shape[0].euler, shape[0].morphology) == (shape[1].euler, shape[1].morphology)
    assert_allclose([shape[0].volume, shape[0].area], [shape[1].volume, shape[1].area], rtol=0.03)
    assert grid[0].area == pytest.approx(grid[1].area, rel=0.03)


@pytest.mark.parametrize("name", ["raft", "gel", "fluid"])
def test_renaming_keeps_the_leaflets_and_the_thickness(name):
    u, rng = last_frame(name), np.random.default_rng(0)
    expected = mm.InterpolatedThickness(u).run().results
    for group, attribute in ((u.atoms, "names"), (u.residues, "resnames")):
        names, index = np.unique(getattr(group, attribute), return_inverse=True)
        setattr(group, attribute, np.array([f"Z{n}" for n in rng.permutation(len(names))])[index])
    found = mm.InterpolatedThickness(u).run().results
    assert_array_equal(found.leaflets, expected.leaflets)
    assert np.nanmean(found.thickness) == pytest.approx(np.nanmean(expected.thickness), abs=5)
