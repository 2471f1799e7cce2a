"""A topology built anew with other labels, and the results to compare it by."""

import MDAnalysis as mda
import numpy as np

import mdakit_membrane as mm


def rebuilt(atoms, names=None, resnames=None, resids=None, shift=0):
    """One frame, with names and residue numbers alone. Atoms may come twice."""
    residues = np.unique(atoms.resindices, return_inverse=True)[1]
    u = mda.Universe.empty(len(atoms), residues.max() + 1, atom_resindex=residues, trajectory=True)
    u.add_TopologyAttr("names", atoms.names if names is None else names)
    u.add_TopologyAttr("resnames", atoms.residues.resnames if resnames is None else resnames)
    u.add_TopologyAttr("resids", atoms.residues.resids if resids is None else resids)
    u.atoms.positions, u.dimensions = atoms.positions + shift, atoms.dimensions
    return u


def renumbered(u, numbers):
    """As a file with these residue numbers is read: neighbors of one name and number are merged."""
    names, numbers = u.residues.resnames, np.asarray(numbers)
    is_new = np.append(True, (names[1:] != names[:-1]) | (numbers[1:] != numbers[:-1]))
    residues = (np.cumsum(is_new) - 1)[u.atoms.resindices]
    new = mda.Universe.empty(len(u.atoms), is_new.sum(), atom_resindex=residues, trajectory=True)
    new.add_TopologyAttr("names", u.atoms.names)
    new.add_TopologyAttr("resnames", names[is_new])
    new.add_TopologyAttr("resids", numbers[is_new])
    new.atoms.positions, new.dimensions = u.atoms.positions, u.dimensions
    return new


def measured(u):
    kinds = (mm.VoronoiAPL, mm.InterpolatedThickness, mm.LipidPhaseClassifier)
    area, thickness, phases = (
        each.results for each in mm.run_together([kind(u) for kind in kinds])
    )
    return np.vstack([area.leaflets, area.areas, thickness.thickness, phases.order])
