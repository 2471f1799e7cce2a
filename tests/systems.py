"""The real systems in ``../shared/data``. A test that asks for one skips when it is absent."""

import os
import warnings
from pathlib import Path
from unittest import mock

import MDAnalysis as mda
import pytest

from mdakit_membrane.catalog import own_classes

CLASSES = own_classes()
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

_PUBLIC = {
    "m1": ["bilayer.gro.gz"],
    "m2": ["bilayer_chol.gro.gz"],
    "m3": ["bilayer_prot.gro.gz"],
    "amber": ["input_DPPC_128.pdb.gz"],
    "berger": ["start_128popc.pdb.gz", "popc0-25ns_dt1000.xtc"],
    "buckled": ["martini_buckled.tpr", "martini_buckled.xtc"],
    "charmm-fluid": ["dppc_water.psf.gz", "NpT.coor"],
    "charmm-gel": ["DPPC.pdb.gz"],
    "charmm-lo": ["DERIVED_ord2.psf.gz", "ord2.dcd"],
    "dapc-raft": ["1DAPC_298K_frame_14.pdb.gz"],
    "fitted": ["Membrane_protein_fit.gro.gz", "Membrane_protein_fit.xtc"],
    "hexagonal-phase": ["hex_phase.pdb.gz", "hex_phase.dcd"],
    "micelle": ["dpc.gro.gz"],
    "slipids-fluid": ["DPPC_323K.gro.gz"],
    "stacked-close": ["martini_double_bilayer.gro.gz"],
    "stacked-triclinic": ["bilayer_multi.gro.gz"],
    "undulating": ["MEMB_traj_short.gro.gz", "MEMB_traj_short.xtc"],
    "vesicle": ["dppc_vesicle.gro.gz", "dppc_vesicle.xtc"],
}


def files(name):
    """The topology, then any trajectory."""
    if name == "yiip":
        with mock.patch.dict(os.environ):  # it would turn duecredit on in all later processes
            datafiles = pytest.importorskip("MDAnalysisTests.datafiles")
        return [datafiles.GRO_MEMPROT, datafiles.XTC_MEMPROT]
    if not DATA.is_dir():
        pytest.skip("the real systems in ../shared/data are absent")
    if name in _PUBLIC:
        return [str(DATA / "public" / name / file) for file in _PUBLIC[name]]
    if name.startswith("fusion/"):
        return [str(DATA / "public" / f"{name}.gro.gz")]
    return [str(DATA / "simulated" / name / file) for file in ("md.tpr", "md.xtc")]


def load(name):
    """A fresh Universe."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        universe = mda.Universe(*files(name))
    if name == "charmm-fluid":
        xsc = (DATA / "public" / name / "NpT.xsc").read_text().splitlines()[-1].split()
        universe.dimensions = [float(xsc[1]), float(xsc[5]), float(xsc[9]), 90, 90, 90]
    return universe
