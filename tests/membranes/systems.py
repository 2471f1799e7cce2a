"""The real systems in ``../shared/data``. A test that asks for one skips when it is absent."""

import os
import pickle
import warnings
from functools import cache, partial
from pathlib import Path
from unittest import mock

import MDAnalysis as mda
import pytest
from filelock import FileLock

from mdakit_membrane.catalog import own_classes
from mdakit_membrane.core.run.run import Run

CLASSES = {name: cls for name, cls in own_classes().items() if cls.is_default}
ON_REQUEST = {name: cls for name, cls in own_classes().items() if not cls.is_default}
"""These need what the demo lacks, such as water."""
REQUIRED = {"compressibility": {"temperature": 295}}
"""The keywords that have no default."""
MAKERS = {name: partial(cls, **REQUIRED.get(name, {})) for name, cls in CLASSES.items()}
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"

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
    "droplet": ["start.gro.gz"],
    "ecoli": ["avantiCG_310K_10mus.pdb.gz"],
    "dotap": ["md.gro.gz"],
    "bolalipids": ["2mems_BOLB.gro.gz"],
    "skin": ["npt_eq_8_5_l.gro.gz"],
    "channel": ["cg_test.tpr"],
    "spica-peptide": ["out.psf.gz", "prot_memb.cg.pdb.gz"],
    "nanoparticle": ["em.gro.gz"],
    "nanodisc": ["GCGR_1D1_cg-solvent.gro.gz"],
    "loose": ["md_chol40.tpr"],
    "torus": ["test_torus.pdb.gz"],
    "oxidized": ["md.gro.gz"],
    "tutorial-dppc": ["dppc128.gro.gz"],
    "dye": ["MitoCLOx_500ns.pdb.gz"],
    "pip2": ["productionINF.gro.gz"],
    "elba": ["elba.data.gz"],
    "stripped": ["prot_chol.pdb.gz", "prot_chol.xtc"],
    "open-sheet": ["out_ecoli_centred.gro.gz"],
    "order-aa": ["pcpepg.tpr", "pcpepg_selected.xtc"],
    "pcpepg3": ["../order-aa/pcpepg.tpr", "../order-aa/pcpepg3.xtc"],
    "aa-peptide": ["aa_membrane_peptide.tpr", "aa_membrane_peptide.xtc"],
    "order-ua": ["ua.tpr", "ua.xtc"],
    "order-cg": ["cg_asym.tpr", "cg_asym.xtc"],
    "popc1500": ["popc-1500-CG-phosphates.gro.gz", "popc-1500-CG-phosphates.xtc"],
}


def files(name):
    """The topology, then any trajectory."""
    if name == "yiip":
        # It would turn duecredit on in all later processes. importorskip ignores its warnings.
        with mock.patch.dict(os.environ):
            datafiles = pytest.importorskip("MDAnalysisTests.datafiles")
        return [datafiles.GRO_MEMPROT, datafiles.XTC_MEMPROT]
    if not DATA.is_dir():
        pytest.skip("the real systems in ../shared/data are absent")
    if name in _PUBLIC:
        return [os.path.normpath(DATA / "public" / name / file) for file in _PUBLIC[name]]
    if name.startswith(("fusion/", "edited/")):
        return [str(DATA / "public" / f"{name}.gro.gz")]
    topology = "md.gro.gz" if name == "dry_stack" else "md.tpr"
    return [str(DATA / "simulated" / name / file) for file in (topology, "md.xtc")]


def load(name):
    """A fresh Universe. Its files are parsed once, as unpickling is many times faster."""
    universe = pickle.loads(_pickled(name))
    universe.filename = files(name)[0]
    if universe.filename.endswith(".tpr") and not hasattr(universe, "trajectory"):
        pytest.skip("this MDAnalysis reads no coordinates from a .tpr")
    return universe


@cache
def _pickled(name):
    """The workers of pytest-xdist share these, in the folder that conftest.py names."""
    if "PARSED_SYSTEMS" not in os.environ:
        return pickle.dumps(_parsed(name))
    path = Path(os.environ["PARSED_SYSTEMS"], name.replace("/", "-"))
    with FileLock(f"{path}.lock"):
        if not path.exists():
            path.write_bytes(pickle.dumps(_parsed(name)))
        return path.read_bytes()


def _parsed(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        universe = mda.Universe(*files(name))
    if name == "charmm-fluid":
        xsc = (DATA / "public" / name / "NpT.xsc").read_text().splitlines()[-1].split()
        universe.dimensions = [float(xsc[1]), float(xsc[5]), float(xsc[9]), 90, 90, 90]
    return universe


def run_all(universe):
    """By name, each analysis that does not refuse the system, as in the command."""
    analyses = [make(universe) for make in MAKERS.values()]
    Run(analyses, optional=analyses).execute()
    return {each.name: each for each in analyses if each.has_run}
